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
    """The options of an upload."""

    name: Name | None = None
    """Your own name for the dataset. By default, the file's name in a multipart upload."""


class DatasetColumn(Record):
    """One column of numbers."""

    name: str
    """The column's name. Requests may write it in any case, and with spaces around it."""
    missing: int
    """How many rows have no value."""


class DatasetSummary(Record):
    """What a dataset holds."""

    rows: int
    """The number of rows."""
    first_date: str | None
    """The first row's ISO date, or its timestamp where a day has several rows. It is null if the
    rows have no dates."""
    last_date: str | None
    """The last row's ISO date or timestamp. It is null if the rows have no dates."""
    columns: list[DatasetColumn]
    """The columns of numbers, which a request can name in place of an array."""
    groups: list[str] = Field(default_factory=list)
    """The instruments of a long table or a two-row header. Pick one with `group`, or run a book."""
    group_columns: list[str] = Field(default_factory=list)
    """The names of the columns within a group."""
    notes: list[str]
    """What the reader detected, decided and skipped. Read these before relying on the data."""


class Dataset(DatasetSummary):
    """A stored table whose columns any request can name."""

    id: str
    """The dataset's id. Send it as `dataset_id` in a request."""
    name: str
    """The dataset's name, which is your own or the uploaded file's."""
    created_at: datetime
    """When the dataset was stored, in UTC."""


class DatasetPage(Record):
    """Datasets, newest first."""

    items: list[Dataset]
    """The datasets of this page, newest first."""
    next_cursor: str | None
    """The value to send as `cursor` for the next page. It is null on the last page."""


class DatasetSeries(Record):
    """A dataset's values, oldest first."""

    dates: list[str] | None
    """The ISO date or timestamp of each row. It is null if the rows have no dates."""
    columns: list[NamedSeries]
    """The name and the values of each column."""


class DailyRequest(Record):
    """How to make one row a day from intraday prices or returns."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"prices": "Close", "interval_minutes": [5, 15, 65]}]}
    )

    prices: Name | None = None
    """The name of the column of prices, or of each bar's close. Send either this or `returns`."""
    returns: Name | None = None
    """The name of a column of intraday log returns, in any unit, which the daily measures keep."""
    interval_minutes: list[Annotated[int, Field(ge=1, le=1440)]] = Field(default=[5], max_length=20)
    """The sampling intervals, in minutes. Defaults to [5]. Each interval gives columns of realised
    variance, quarticity and bipower variation, such as `rv_5`, `rq_5` and `bv_5`."""
    open: Name | None = None
    """The name of the column of each bar's open. By default a session opens at its first bar's
    close, and that bar's move is left out."""
    high: Name | None = None
    """The name of the column of each bar's high. By default a day's high is that of `prices`."""
    low: Name | None = None
    """The name of the column of each bar's low. By default a day's low is that of `prices`."""
    stamped_at: Literal["start", "end"] | None = None
    """Whether a bar or return bears the time at which it starts or ends. With `returns` the default
    is `end`. With `open` it is `start`, unless the rows fall on `session_end` and not on
    `session_start`. With neither, each price is by default taken at its own time."""
    time_zone: Name | None = None
    """The zone of the sessions, such as `America/New_York`, for a dataset whose times have an
    offset from UTC. By default the times count as the dataset shows them."""
    session_start: TimeOfDay | None = None
    """The time at which a session starts, such as `09:30`. Earlier prices are left out, and
    intervals are counted from this time. By default no early price is left out."""
    session_end: EndOfSession | None = None
    """The time at which a session ends, such as `16:00`. Later prices are left out, and by default
    none is. If this time is not later than `session_start`, the session begins on the day before
    and takes the date on which it ends. `24:00` ends it at midnight, under its own date."""
    group: Name | None = None
    """The one instrument to measure, among the dataset's `groups`. By default each is measured."""
    name: Name | None = None
    """Your own name for the new dataset."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if (self.prices is None) == (self.returns is None):
            raise ValueError("Send either `prices` or `returns`.")
        if self.returns and (self.open or self.high or self.low):
            raise ValueError("`open`, `high` and `low` go with `prices`, and not with `returns`.")
        return self
