"""A program that writes a Parquet or Feather file out as text.

Arguments: the settings, as JSON. Input: the file. Output: a line of JSON, then CSV. The JSON has
the columns that were `left_out`, or the `rows` and `columns` seen when a limit was passed, or the
column that is `damaged`.
"""

import ast
import contextlib
import csv
import io
import json
import sys
import zlib
from typing import Any

from arro3.core import DataType, Field, RecordBatchReader
from arro3.io import read_ipc, read_parquet, write_csv

_BATCH_CELLS = 200_000


class _Thrift:
    """Parquet's metadata, in Thrift's compact protocol. A struct becomes a dict by field number."""

    def __init__(self, content: bytes, position: int) -> None:
        self.stream = io.BytesIO(content)
        self.stream.seek(position)

    def struct(self) -> dict[int, Any]:
        fields, number = {}, 0
        while head := self._byte():
            number = number + (head >> 4) if head >> 4 else self._integer()
            # A field's type holds its truth value, which in a list has a byte of its own.
            fields[number] = head & 15 == 1 if head & 15 in (1, 2) else self._value(head & 15)
        return fields

    def _value(self, kind: int) -> Any:
        match kind:
            case 1 | 2 | 3:
                return self._byte()
            case 4 | 5 | 6:
                return self._integer()
            case 7 | 8:
                return self.stream.read(8 if kind == 7 else self._unsigned())
            case 9 | 10:
                size, item_kind = divmod(self._byte(), 16)
                return [
                    self._value(item_kind) for _ in range(size if size < 15 else self._unsigned())
                ]
            case 12:
                return self.struct()
        raise ValueError(f"Parquet has no Thrift type {kind}.")

    def _byte(self) -> int:
        return self.stream.read(1)[0]

    def _unsigned(self) -> int:
        byte = self._byte()
        return byte if byte < 128 else byte - 128 + (self._unsigned() << 7)

    def _integer(self) -> int:
        zigzag = self._unsigned()
        return (zigzag >> 1) ^ -(zigzag & 1)


def _damaged_column(content: bytes) -> str | None:
    """The first column with a page that fails its CRC-32, which arro3 does not verify.

    The numbers are those of the fields in the format's parquet.thrift.
    """
    footer = _Thrift(content, len(content) - 8 - int.from_bytes(content[-8:-4], "little")).struct()
    for chunk in (column[3] for row_group in footer[4] for column in row_group[1]):
        path, size, first_page = chunk[3], chunk[7], chunk.get(11) or chunk[9]
        pages = _Thrift(content, first_page)
        while pages.stream.tell() < first_page + size:
            header = pages.struct()
            # A writer gives checksums to every page of a column or to none.
            if (checksum := header.get(4)) is None:
                break
            if zlib.crc32(pages.stream.read(header[3])) != checksum % 2**32:
                return b".".join(path).decode(errors="replace")
    return None


def _is_plain(field: Field) -> bool:
    binary = DataType.is_binary, DataType.is_large_binary, DataType.is_binary_view
    tests = (DataType.is_nested, DataType.is_fixed_size_binary, *binary)
    return not any(test(field.type) for test in tests)


def _levels(name: str) -> list[str]:
    """pandas stores a two-row header as "('Close', 'AAPL')"."""
    if name.startswith("("):
        with contextlib.suppress(ValueError, SyntaxError, TypeError):
            upper, lower = ast.literal_eval(name)
            return [str(upper), str(lower)]
    return [name, ""]


def _header(names: list[str]) -> bytes:
    upper, lower = map(list, zip(*map(_levels, names), strict=True))
    if "" in lower and any(name.isdigit() for name in lower):
        # Without a label, a row of numeric tickers would pass for a record that lacks its date.
        lower[lower.index("")] = "Ticker"
    text = io.StringIO()
    csv.writer(text).writerows([upper, lower] if any(lower) else [upper])
    return text.getvalue().encode(errors="replace")


def _dump(content: bytes, settings: dict[str, Any]) -> tuple[dict[str, Any], bytes]:
    def batches(rows: int = 1) -> RecordBatchReader:
        if settings["format"] == "Feather":
            return read_ipc(io.BytesIO(content))
        return read_parquet(content, batch_size=rows)

    schema = batches().schema
    if settings["format"] == "Parquet" and (damaged := _damaged_column(content)) is not None:
        return {"damaged": damaged}, b""
    fields = [schema.field(position) for position in range(len(schema))]
    kept = [position for position, field in enumerate(fields) if _is_plain(field)]
    head = {"left_out": [field.name for field in fields if not _is_plain(field)]}
    if not kept:
        return head, b""
    text, rows = io.BytesIO(), 0
    # The rows are counted first, since writing them takes ten times as long.
    for batch in batches(1 + _BATCH_CELLS // len(fields)):
        rows += batch.num_rows
        if (
            rows > settings["rows"]
            or len(kept) > settings["columns"]
            or rows * len(kept) > settings["cells"]
        ):
            return {"rows": rows, "columns": len(kept)}, b""
    text.write(_header([fields[position].name for position in kept]))
    for batch in batches(1 + _BATCH_CELLS // len(fields)):
        write_csv(batch.select(kept), text, header=False, null="null")
        if text.tell() > settings["text_bytes"]:
            raise MemoryError
    return head, text.getvalue()


def main() -> None:
    settings = json.loads(sys.argv[1])
    # Windows has no such limits, and macOS refuses the one on memory.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (settings["memory_bytes"],) * 2)
    head, text = _dump(sys.stdin.buffer.read(), settings)
    sys.stdout.buffer.write(json.dumps(head).encode() + b"\n")
    sys.stdout.buffer.write(text)


if __name__ == "__main__":
    main()
