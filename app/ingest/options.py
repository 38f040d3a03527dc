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
    model_config = ConfigDict(strict=False, use_attribute_docstrings=True)

    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February (true) or 2 January (false). By default it is detected."""
    year_first: bool = False
    """Whether a two-digit year comes first, as in 24-01-02 for 2 January 2024. Defaults to
    false."""
    day_numbers: DayNumbers | None = None
    """The day from which dates that are numbers count: 1899-12-30 for `spreadsheet`, 1960-01-01 for
    `stata` and SAS, or 1970-01-01 for `unix` and R. The default is the one that puts the rows on
    Monday to Friday, and otherwise `spreadsheet`."""
    decimal: Literal[".", ",", "point", "comma"] | None = None
    """The decimal mark, which by default is detected. The other mark may group thousands."""
    date_column: Name | None = None
    """The name of the column of dates, or `none` for undated rows. By default it is detected."""
    one_table: bool = False
    """Whether the dates apply to every column, though a second column of dates among them looks
    like the start of another table. Defaults to false."""
    newest_first: bool = False
    """Whether rows without dates run newest first, and so must be reversed. Defaults to false."""
    group_column: Name | None = None
    """The column that names each row's instrument in a long table. By default it is detected. Send
    `none` if a column was wrongly taken for one."""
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
    """Further words or numbers that stand for a missing value, joined by `|`: `closed|-99.99`."""
    header_row: int | None = Field(default=None, ge=0, lt=2**31)
    """The line of the columns' names, counted from 1, or 0 for none. By default it is detected."""
    sheet: Name | None = None
    """The sheet of a workbook, by name or by position counted from 1."""
    member: Name | None = None
    """The name of the file to read, in a zip archive that holds several."""
    separator: SeparatorName | None = None
    """What separates a text file's fields, or `none` for one column. By default it is detected."""
    encoding: Name | None = None
    """A text file's encoding, such as `cp1250` or `shift_jis`. By default it is detected."""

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
