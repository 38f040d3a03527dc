"""What a caller can say about a file."""

from typing import Literal

from pydantic import ConfigDict, Field

from app.definition import Name, Record
from app.errors import InvalidInputError

SeparatorName = Literal["comma", "semicolon", "tab", "pipe", "space", "none"]
DayNumbers = Literal["spreadsheet", "stata", "unix"]


class ReadOptions(Record):
    """Answers to what a file leaves open. An ordinary file needs none."""

    # They arrive as the text of a query string.
    model_config = ConfigDict(strict=False)

    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February (true) or 2 January (false)."""
    year_first: bool = False
    """Whether 24-01-02 is 2 January 2024."""
    day_numbers: DayNumbers | None = None
    """From when dates that are numbers of days count: a `spreadsheet`'s 1899-12-30, 1960-01-01 as
    in `stata` and SAS, or 1970-01-01 as in `unix` time and R. By default it is the one that puts
    the rows on Monday to Friday, and otherwise the spreadsheet's."""
    decimal: Literal[".", ",", "point", "comma"] | None = None
    """The decimal mark. The other of the two may group thousands."""
    date_column: Name | None = None
    """The name of the column that dates the rows, or `none` to read the rows without dates."""
    one_table: bool = False
    """Whether the dates apply to every column, though a second column of dates among them looks
    like the start of another table. Defaults to false."""
    newest_first: bool = False
    """Whether rows without dates run newest first, and so must be reversed. Defaults to false."""
    group_column: Name | None = None
    """In a long table, the column that names each row's instrument; or `none`, where a column
    was wrongly taken for that."""
    name_column: Name | None = None
    """In a long table, the column that says whose forecast each row is, or several joined by `|`.
    The table is made wide: `forecast` becomes `forecast garch` and `forecast ewma`. A column that
    agrees across the names on each date stays single."""
    horizon_column: Name | None = None
    """In a long table, the column that says how many rows ahead each forecast is, counted from 1.
    The table is made wide: `garch` becomes `garch h1` and `garch h2`."""
    origin_column: Name | None = None
    """In a long table, the column with the last date that each forecast had seen. Horizons are
    counted from it, and the table is made wide as for `horizon_column`. By default it is `cutoff`
    in statsforecast's cross-validation at several horizons; `none` turns that off."""
    time_zone: Name | None = None
    """A zone such as `America/New_York`. Times with an offset are converted to it, and times
    without one are taken to be in it."""
    duplicates: Literal["first", "last", "sum"] | None = None
    """What to do where several rows share a date or time: keep the `first` or the `last` in the
    file, or `sum` them all, equal rows included. A sum runs over instruments too, unless
    `group_column` is set. By default exact repeats are dropped, and other repeats refused."""
    missing: Name | None = None
    """Words or numbers that stand for a missing value, beyond the usual ones: `closed|-99.99`."""
    header_row: int | None = Field(default=None, ge=0, lt=2**31)
    """The line that holds the columns' names, counted from 1, or 0 if none does."""
    sheet: Name | None = None
    """The sheet of a workbook, by name or by position counted from 1."""
    member: Name | None = None
    """The file to read, in a zip archive of several."""
    separator: SeparatorName | None = None
    """What separates the fields of a text file; `none` for a single column."""
    encoding: Name | None = None
    """The encoding of a text file, such as `cp1250` or `shift_jis`."""

    @property
    def missing_words(self) -> list[str]:
        return [word.strip() for word in self.missing.split("|")] if self.missing else []

    def refuse(self, file: str, *names: str) -> None:
        """Refuse any of these options that is set, since it means nothing for such a file."""
        for name in names:
            if getattr(self, name) != ReadOptions.model_fields[name].default:
                raise InvalidInputError(
                    "option_has_no_effect", f"`{name}` does not apply to {file}. Leave it out."
                )
