"""Uploaded files, and the daily datasets made from them."""

from datetime import datetime
from typing import Annotated

from pydantic import ConfigDict, Field, StringConstraints

from app.definition import Name, Record
from app.ingest import ReadOptions
from app.schemas.common import NamedSeries

TimeOfDay = Annotated[str, StringConstraints(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")]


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
    """How to make one row a day from intraday prices."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"prices": "Close", "interval_minutes": [5, 15, 65]}]}
    )

    prices: Name
    """The column of prices."""
    interval_minutes: list[Annotated[int, Field(ge=1, le=1440)]] = Field(default=[5], max_length=20)
    """Each gives a column of realised variance and one of quarticity, such as `rv_5` and `rq_5`."""
    high: Name | None = None
    """For bars: the column of each bar's high. Without it, a day's high is that of `prices`."""
    low: Name | None = None
    """For bars: the column of each bar's low."""
    session_start: TimeOfDay | None = None
    """Leaves out prices before this time, such as `09:30`, and counts intervals from it."""
    session_end: TimeOfDay | None = None
    """Leaves out prices after this time. If it is not later than `session_start`, the session
    begins on the day before and takes the date on which it ends."""
    group: Name | None = None
    """One of the dataset's `groups`. Without it, each instrument of a long table is measured."""
    name: Name | None = None
    """Your own name for the new dataset."""
