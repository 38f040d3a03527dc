"""What a caller can say about a file."""

from typing import Literal

from pydantic import ConfigDict, Field

from app.definition import Name, Record

SeparatorName = Literal["comma", "semicolon", "tab", "pipe", "space", "none"]


class ReadOptions(Record):
    """Answers to what a file leaves open. An ordinary file needs none."""

    # They arrive as the text of a query string.
    model_config = ConfigDict(strict=False)

    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February (true) or 2 January (false)."""
    year_first: bool = False
    """Whether 24-01-02 is 2 January 2024."""
    decimal: Literal[".", ",", "point", "comma"] | None = None
    """The decimal mark. The other of the two may group thousands."""
    date_column: Name | None = None
    """The name of the column that dates the rows, or `none` to read the rows without dates."""
    group_column: Name | None = None
    """In a long table, the column that names each row's instrument; or `none`, where a column
    was wrongly taken for that."""
    time_zone: Name | None = None
    """A zone such as `America/New_York`. Times with an offset are converted to it, and times
    without one are taken to be in it."""
    duplicates: Literal["first", "last"] | None = None
    """Which row of the file to keep where several share a date or time but not their values."""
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
