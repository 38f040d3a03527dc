"""Running a program that turns a binary table into text, within limits of memory and time.

The readers of such formats allocate what a file declares, and end their process when that does
not fit. So each runs in a process of its own, which imports nothing of the service.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from app.ingest import limits

_OUT_OF_MEMORY = (b"memory allocation", b"MemoryError")


def convert(program: str, content: bytes, unpacked_bytes: int, **settings: Any) -> bytes | None:
    """What the program writes, or None if it cannot read the file. Raises MemoryError."""
    settings |= {
        "rows": limits.MAX_ROWS,
        "columns": limits.MAX_COLUMNS,
        "cells": limits.MAX_CELLS,
        "cell_bytes": limits.MAX_CELL_BYTES,
        "sheets": limits.MAX_SHEETS,
        "text_bytes": limits.MAX_UNPACKED_BYTES,
        "memory_bytes": limits.converter_bytes(unpacked_bytes),
    }
    try:
        done = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name(program), json.dumps(settings)],
            input=content,
            capture_output=True,
            timeout=limits.CONVERTER_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired as error:
        raise limits.too_large(f"{limits.CONVERTER_SECONDS} seconds to open it") from error
    if done.returncode == 0:
        return done.stdout
    if any(sign in done.stderr for sign in _OUT_OF_MEMORY):
        raise MemoryError
    return None
