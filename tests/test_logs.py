"""The log quotes no library's error, and an outage does not flood it."""

import json
import logging

import pytest

from app import logs
from app.store.database import log_unavailable


@pytest.fixture
def written(capsys, monkeypatch):
    def written(write):
        monkeypatch.setattr(logging.root, "handlers", [])
        # A worker or a server that ran earlier in this process has set up its own logger.
        for library in map(logging.getLogger, ("dbos", "uvicorn")):
            fresh = {"handlers": [], "propagate": True, "level": 0, "disabled": False}
            for name, value in fresh.items():
                monkeypatch.setattr(library, name, value)
        logs.configure_logs("info")
        write()
        logging.captureWarnings(False)
        return [json.loads(line) for line in capsys.readouterr().err.splitlines()]

    return written


def test_a_librarys_message_stops_before_what_it_quotes(written):
    def write():
        try:
            raise KeyError("secret")
        except KeyError as error:
            logging.getLogger("dbos").warning(f"Polling failed: {error}")
        logging.getLogger("uvicorn").warning("Bad value %s", "secret")

    first, second = written(write)
    assert (first["event"], first["exception"]) == ("Polling failed", "KeyError")
    assert "secret" not in json.dumps([first, second])


def test_a_repeated_record_is_counted_and_not_written(written, monkeypatch):
    def write():
        for turn in range(100):
            if turn == 99:
                monkeypatch.setattr(logs, "_REPEAT_SECONDS", 0)
            log_unavailable(OSError())
            logging.getLogger("dbos").warning("Polling failed")

    assert [line.get("repeats") for line in written(write)] == [None, None, 98, 98]
