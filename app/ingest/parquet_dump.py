"""A program that writes a Parquet file out as text.

Arguments: the settings, as JSON. Input: the file. Output: a line of JSON, then CSV. The JSON has
the columns that were `left_out`, or the `rows` and `columns` seen when a limit was passed.
"""

import ast
import contextlib
import csv
import io
import json
import sys
from typing import Any

from arro3.core import DataType, Field
from arro3.io import read_parquet, write_csv

_BATCH_CELLS = 200_000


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
    schema = read_parquet(content).schema
    fields = [schema.field(position) for position in range(len(schema))]
    kept = [position for position, field in enumerate(fields) if _is_plain(field)]
    head = {"left_out": [field.name for field in fields if not _is_plain(field)]}
    if not kept:
        return head, b""
    text, rows = io.BytesIO(), 0
    # The rows are counted first, since writing them takes ten times as long.
    for batch in read_parquet(content, batch_size=1 + _BATCH_CELLS // len(fields)):
        rows += batch.num_rows
        if (
            rows > settings["rows"]
            or len(kept) > settings["columns"]
            or rows * len(kept) > settings["cells"]
        ):
            return {"rows": rows, "columns": len(kept)}, b""
    text.write(_header([fields[position].name for position in kept]))
    for batch in read_parquet(content, batch_size=1 + _BATCH_CELLS // len(fields)):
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
