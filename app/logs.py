"""One JSON object a line, holding no secrets and none of a caller's data."""

import json
import logging
import re
import sys
import traceback
from collections import Counter
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_logger = logging.getLogger("volscore")
_REPEAT_SECONDS = 60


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


def _from_library(record: logging.LogRecord) -> dict[str, Any]:
    """Only a message's opening words: after a colon, libraries quote errors and statements."""
    opening = re.split(r": |\n", str(record.msg), maxsplit=1)[0]
    fields = {"event": opening, "source": f"{record.pathname}:{record.lineno}"}
    error = record.exc_info[1] if record.exc_info else sys.exception()
    return fields | describe_failure(error) if error else fields


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "event": record.msg,
            **(vars(record)["fields"] if record.name == _logger.name else _from_library(record)),
        }
        if repeats := getattr(record, "repeats", 0):
            line["repeats"] = repeats
        if current := request_id.get():
            line["request_id"] = current
        return json.dumps(line)


class _Unrepeated(logging.Filter):
    """In an outage every poller floods, so a repeated record passes once a minute, with a count."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[str, float] = {}
        self._left_out: Counter[str] = Counter()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name == _logger.name and record.msg != "database_unavailable":
            return True
        source = f"{record.pathname}:{record.lineno} {getattr(record, 'fields', '')}"
        if record.created - self._last.get(source, 0) < _REPEAT_SECONDS:
            self._left_out[source] += 1
            return False
        self._last[source] = record.created
        record.repeats = self._left_out.pop(source, 0)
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
