"""One JSON object a line, holding no secrets and none of a caller's data."""

import json
import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_logger = logging.getLogger("volscore")


def log(event: str, level: int = logging.INFO, **fields: Any) -> None:
    _logger.log(level, event, extra={"fields": fields})


def log_failure(event: str, error: BaseException, **fields: Any) -> None:
    log(event, logging.ERROR, **fields, **describe_failure(error))


def describe_failure(error: BaseException) -> dict[str, Any]:
    """An exception's type and frames. Its message is left out, since it may quote the input."""
    frames = traceback.extract_tb(error.__traceback__)
    return {
        "exception": type(error).__name__,
        "frames": [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames],
    }


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "event": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if current := request_id.get():
            line["request_id"] = current
        if record.exc_info and record.exc_info[1]:
            line |= describe_failure(record.exc_info[1])
        return json.dumps(line)


class _Unrepeated(logging.Filter):
    """Passes one record a second from each line of a library: a poller in an outage floods."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name == _logger.name:
            return True
        source = (record.pathname, record.lineno)
        if record.created - self._last.get(source, 0) < 1:
            return False
        self._last[source] = record.created
        return True


def configure_logs(level: str) -> None:
    """Send our events at `level`, and libraries' warnings, to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    handler.addFilter(_Unrepeated())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    _logger.setLevel(level.upper())
    # DBOS adds a plain-text handler of its own unless its logger already has one.
    logging.getLogger("dbos").addHandler(logging.NullHandler())
