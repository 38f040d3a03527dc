"""Uploaded files, and the daily datasets made from them."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, StringConstraints, model_validator

from app.definition import Name, Record
from app.ingest import ReadOptions
from app.schemas.common import NamedSeries

TimeOfDay = Annotated[str, StringConstraints(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")]
EndOfSession = Annotated[str, StringConstraints(pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$")]


class UploadOptions(ReadOptions):
    """What may be said about an upload."""

    name: Name | None = None
    """Your own name for the dataset. By default, the file's name in a multipart upload."""


class DatasetColumn(Record):
    """One column of numbers."""

    name: str
    """Requests may use it in any case, and with any spaces around it."""
    missing: int
    """How many rows have no value."""


class DatasetSummary(Record):
    """What a dataset holds."""

    rows: int
    first_date: str | None
    """An ISO date, or a timestamp where a day has several rows; null without dates."""
    last_date: str | None
    columns: list[DatasetColumn]
    groups: list[str] = Field(default_factory=list)
    """The instruments of a long table or a two-row header. Pick one with `group`, or run a book."""
    group_columns: list[str] = Field(default_factory=list)
    """The names of the columns within a group."""
    notes: list[str]
    """What was detected, decided and skipped. Read them before relying on the data."""


class Dataset(DatasetSummary):
    """A stored table whose columns any request can name."""

    id: str
    """Send it as `dataset_id`."""
    name: str
    created_at: datetime


class DatasetPage(Record):
    """Datasets, newest first."""

    items: list[Dataset]
    next_cursor: str | None
    """Send it as `cursor` for the next page; null on the last."""


class DatasetSeries(Record):
    """A dataset's values, oldest first."""

    dates: list[str] | None
    columns: list[NamedSeries]


class DailyRequest(Record):
    """How to make one row a day from intraday prices or returns."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"prices": "Close", "interval_minutes": [5, 15, 65]}]}
    )

    prices: Name | None = None
    """The column of prices, or of each bar's close. Send this or `returns`."""
    returns: Name | None = None
    """A column of intraday log returns, in any unit, which the daily measures keep."""
    interval_minutes: list[Annotated[int, Field(ge=1, le=1440)]] = Field(default=[5], max_length=20)
    """Each gives columns of realised variance, quarticity and bipower variation, such as `rv_5`,
    `rq_5` and `bv_5`."""
    open: Name | None = None
    """For bars: the column of each bar's open. Without it, a session opens at its first bar's
    close, and that bar's move is left out."""
    high: Name | None = None
    """For bars: the column of each bar's high. Without it, a day's high is that of `prices`."""
    low: Name | None = None
    """For bars: the column of each bar's low."""
    stamped_at: Literal["start", "end"] | None = None
    """Whether a bar or return bears the time at which it starts or ends. With `returns` the default
    is `end`. With `open` it is `start`, unless the rows fall on `session_end` and not on
    `session_start`. With neither, each price is by default taken at its own time."""
    time_zone: Name | None = None
    """The zone of the sessions, such as `America/New_York`, for a dataset whose times have an
    offset from UTC. By default the times count as the dataset shows them."""
    session_start: TimeOfDay | None = None
    """Leaves out prices before this time, such as `09:30`, and counts intervals from it."""
    session_end: EndOfSession | None = None
    """Leaves out prices after this time. If it is not later than `session_start`, the session
    begins on the day before and takes the date on which it ends. `24:00` ends it at midnight,
    under its own date."""
    group: Name | None = None
    """One of the dataset's `groups`. Without it, each instrument of a long table is measured."""
    name: Name | None = None
    """Your own name for the new dataset."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.prices is None) == (self.returns is None):
            raise ValueError("Send either `prices` or `returns`.")
        if self.returns and (self.open or self.high or self.low):
            raise ValueError("`open`, `high` and `low` go with `prices`, and not with `returns`.")
        return self
