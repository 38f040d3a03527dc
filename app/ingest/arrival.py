"""A file collected piece by piece, and refused as soon as it has too many rows or columns."""

import re

from app.ingest import limits
from app.ingest.parquet import columnar_format
from app.ingest.workbook import is_workbook

GZIP = b"\x1f\x8b"
_QUOTED = re.compile(rb'"[^"]*"')
_HEAD_BYTES = 262_144


def is_binary(content: bytes) -> bool:
    """Whether the file is packed, so that its size says little of the work that it takes."""
    return is_workbook(content) or bool(columnar_format(content)) or content.startswith(GZIP)


class ArrivingFile:
    """The bytes that have arrived so far. A binary file shows its rows only once it is whole."""

    def __init__(self) -> None:
        self._content = bytearray()
        self._line_feeds = self._returns = self._line_start = 0

    def add(self, piece: bytes) -> None:
        before = len(self._content)
        self._content += piece
        if is_binary(bytes(self._content[:8])):
            return
        self._line_feeds += piece.count(b"\n")
        self._returns += piece.count(b"\r")
        limits.check_size(rows=max(self._line_feeds, self._returns))
        if (line_end := max(piece.rfind(b"\n"), piece.rfind(b"\r"))) >= 0:
            self._line_start = before + line_end + 1
        if len(self._content) - self._line_start > limits.MAX_LINE_BYTES:
            line = 1 + max(self._line_feeds, self._returns)
            raise limits.too_large(f"{limits.MAX_LINE_BYTES:,} bytes on a line, on line {line}")
        if before < _HEAD_BYTES <= len(self._content):
            limits.check_size(columns=_least_columns(bytes(self._content[:_HEAD_BYTES])))

    def content(self) -> bytes:
        return bytes(self._content)


def _least_columns(head: bytes) -> int:
    """The fields of an average line, by the first separator that it uses."""
    bare = _QUOTED.sub(b"", head)
    lines = 1 + max(bare.count(b"\n"), bare.count(b"\r"))
    # Commas come last: between other separators they are decimal marks.
    counts = (bare.count(separator) // lines for separator in (b"\t", b";", b"|", b","))
    return 1 + next(filter(None, counts), 0)
