"""The steps of reading a file, in order."""

from dataclasses import dataclass

from app.errors import InvalidInputError
from app.ingest import limits
from app.ingest.archives import is_archive, unpack
from app.ingest.assembly import read_table
from app.ingest.cells import DATE, NUMBER, Column, classify
from app.ingest.decoding import decode
from app.ingest.forecast_hints import library_notes
from app.ingest.grid import Grid
from app.ingest.layout import no_numbers
from app.ingest.malformed_rows import with_row_names
from app.ingest.options import ReadOptions
from app.ingest.parquet import columnar_format, read_columnar
from app.ingest.separators import split_text
from app.ingest.table import Table
from app.ingest.wording import listing, name_key, quoted
from app.ingest.workbook import is_workbook, read_sheets


@dataclass(frozen=True)
class Reading:
    """A table, and what was decided and skipped on the way to it."""

    table: Table
    notes: list[str]


def read_file(
    content: bytes, options: ReadOptions | None = None, max_unpacked_bytes: int = limits.MAX_BYTES
) -> Reading:
    """Read text, a workbook, Parquet or Feather. What is ambiguous or broken is refused."""
    options = options or ReadOptions()
    notes: list[str] = []
    if is_archive(content):
        most = min(max_unpacked_bytes, limits.MAX_UNPACKED_BYTES)
        content = unpack(content, options.member, most, notes)
        if is_archive(content):
            detail = "The file is an archive inside an archive. Unpack it once, and send that."
            raise InvalidInputError("unsupported_file", detail)
    else:
        options.refuse("a file that is no archive", "member")
    if is_workbook(content):
        options.refuse("a workbook", "separator", "encoding")
        columns = _choose_sheet(read_sheets(content, options.sheet), options, notes)
    elif format_name := columnar_format(content):
        options.refuse(format_name, "separator", "encoding", "sheet", "header_row", "decimal")
        options = options.model_copy(update={"header_row": 1, "decimal": "point"})
        columns = _filled_columns(read_columnar(content, format_name, notes), options)
    else:
        options.refuse("a text file", "sheet")
        grid = split_text(decode(content, options.encoding, notes), options, notes)
        columns = _filled_columns(grid, options)
        if mended := with_row_names(columns, notes):
            columns = _classify(mended, options)
    table = read_table(columns, options, notes)
    return Reading(table, notes + library_notes(table))


def warm_up() -> None:
    """Compile the kernels, so that the first upload does not wait for them."""
    content, options = b"date,close\n2024-01-02 09:30,1.5\n2024-01-03 09:30,2.5\n", ReadOptions()
    read_file(content)
    # A column of tickers would reach this kernel too, but only by way of importing pandas.
    _classify(split_text(decode(content, None, []), options, []), options)[0].hashes()


def _filled_columns(grid: Grid, options: ReadOptions) -> list[Column]:
    if columns := _classify(grid, options):
        return columns
    raise no_numbers(grid)


def _classify(grid: Grid, options: ReadOptions) -> list[Column]:
    limits.check_size(rows=len(grid), columns=int(grid.filled.max(initial=0)))
    return classify(grid, frozenset(map(name_key, options.missing_words)))


def _choose_sheet(sheets: dict[str, Grid], options: ReadOptions, notes: list[str]) -> list[Column]:
    """The one sheet that holds a table. Sheets of notes, with a number or two, do not count."""
    classified = {name: _classify(grid, options) for name, grid in sheets.items() if len(grid)}
    if not classified:
        raise InvalidInputError("no_data", "The workbook is empty. Export it again.")
    lengths = {
        name: max(column.count(NUMBER) for column in columns)
        for name, columns in classified.items()
    }
    dated = {
        name
        for name, columns in classified.items()
        if any(each.count(DATE) > 2 for each in columns)
    }
    longest = max(lengths, key=lambda name: lengths[name])
    rivals = [
        name
        for name, length in lengths.items()
        if name == longest or (length > 1 and (name in dated or 4 * length > lengths[longest]))
    ]
    if len(rivals) > 1:
        raise InvalidInputError(
            "ambiguous_sheet",
            f"Several sheets hold a table. Set `sheet` to one of "
            f"{listing(map(quoted, rivals), 50)}.",
        )
    others = [quoted(name) for name in classified if name != longest]
    skipped = f" and skipped {listing(others)}" if others else ""
    notes.append(
        f"Read sheet {quoted(longest)}{skipped}. Numbers count as stored, not as shown: "
        "a cell that shows 5% holds 0.05."
    )
    return classified[longest]
