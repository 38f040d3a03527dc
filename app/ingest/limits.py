"""How large a file may be."""

from app.container import memory_limit
from app.errors import TooLargeError

MEBIBYTE = 2**20
# The most text that can be read at all. The service has a lower limit, as a setting.
MAX_BYTES = 1024 * MEBIBYTE
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_GROUPS = 10_000
MAX_CELL_BYTES = MEBIBYTE
MAX_LINE_BYTES = 16 * MEBIBYTE
MAX_MEMBERS = 10_000
MAX_SHEETS = 250
CONVERTER_SECONDS = 300

# One file may take a quarter of a container's memory.
_MEMORY_BYTES = min((memory_limit() or 2**60) // 4, 4096 * MEBIBYTE)
_BYTES_A_CELL = 64
MAX_CELLS = min(30_000_000, _MEMORY_BYTES // _BYTES_A_CELL)
MAX_UNPACKED_BYTES = min(MAX_BYTES, _MEMORY_BYTES)


def converter_bytes(unpacked_bytes: int) -> int:
    """The memory for opening a workbook or Parquet file. A small file cannot claim much."""
    return min(768 * MEBIBYTE + 16 * unpacked_bytes, _MEMORY_BYTES)


def too_large(limit: str) -> TooLargeError:
    return TooLargeError(
        "file_too_large",
        f"The file is over the limit of {limit}. Send only the rows and columns that you need.",
    )


def too_large_unpacked(max_bytes: int) -> TooLargeError:
    return too_large(f"{max_bytes:,} bytes when unpacked")


def cell_too_long(place: str) -> TooLargeError:
    return TooLargeError(
        "file_too_large",
        f"A cell {place} is over the limit of {MAX_CELL_BYTES:,} bytes. Shorten it or remove its "
        "column. In a text file, look for a stray quote or for missing line breaks.",
    )


def check_size(*, size: int = 0, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a file, or as much of it as has been seen, that is over a limit."""
    if size > MAX_BYTES:
        raise too_large(f"{MAX_BYTES:,} bytes")
    if rows > MAX_ROWS:
        raise too_large(f"{MAX_ROWS:,} rows")
    if columns > MAX_COLUMNS:
        raise too_large(f"{MAX_COLUMNS:,} columns")
    if max(cells, rows * columns) > MAX_CELLS:
        raise too_large(f"{MAX_CELLS:,} cells")
