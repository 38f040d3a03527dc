"""What every request passes before it is computed: its datasets, and the limits on its size."""

from dataclasses import dataclass, field

from sqlalchemy import Engine

from app.errors import InvalidInputError, NotFoundError, Notice
from app.ingest import Table
from app.schemas.common import RunRequest
from app.schemas.data import DataRequest
from app.services.inputs.columns import Request, resolve_columns
from app.settings import Settings
from app.store import datasets

# An immediate run estimated above this leaves the API process, where it would hold up the others.
HEAVY_SECONDS = 0.25


@dataclass
class Admission:
    """The admission of one request."""

    engine: Engine
    settings: Settings
    owner: str
    most_rows: int | None
    """The most rows that one process has memory for, if memory is capped."""
    warnings: list[Notice] = field(default_factory=list)
    """What the run is accepted with, since its stored request no longer shows its source."""

    def dataset(self, dataset_id: str) -> Table:
        """The table that a request's `dataset_id` names."""
        try:
            with self.engine.connect() as connection:
                return Table.from_bytes(datasets.content_of(connection, self.owner, dataset_id))
        except NotFoundError as error:
            error.pointer = "/dataset_id"
            raise

    def with_columns(self, request: Request) -> Request:
        """The request with its dataset's arrays and dates in place of names."""
        assert request.dataset_id is not None
        table = self.dataset(request.dataset_id).group(request.group)
        return resolve_columns(request.model_copy(update={"group": None}), table)

    def admit(self, request: RunRequest) -> RunRequest:
        """The request as it is run and stored, if one process has the memory to compute it."""
        if isinstance(request, DataRequest) and request.dataset_id is not None:
            request = inline = self.with_columns(request)
            if inline.dates is None:
                self.warn_of_undated_rows()
        rows = max((len(v) for v in vars(request).values() if isinstance(v, list)), default=0)
        if self.most_rows and rows > self.most_rows:
            raise InvalidInputError(
                "too_much_work",
                f"This run has {rows:,} rows, and the service's memory allows {self.most_rows:,}. "
                "Send fewer, or ask the operator for more memory.",
            )
        return request

    def warn_of_undated_rows(self) -> None:
        detail = (
            "The dataset has no dates, so its rows were taken as they stand, oldest first. If the "
            "file runs newest first, every figure is wrong. Upload it with its dates, or send "
            "`dates`."
        )
        self.warnings.append(Notice("undated_rows", detail))

    def check_queued_time(self, seconds: float) -> None:
        _check_time(seconds, self.settings.max_run_seconds, "VOLSCORE_MAX_RUN_SECONDS")

    def check_immediate_time(self, seconds: float) -> None:
        _check_time(seconds, self.settings.max_immediate_seconds, "VOLSCORE_MAX_IMMEDIATE_SECONDS")


def _check_time(seconds: float, limit: float, setting: str) -> None:
    if seconds > limit:
        raise InvalidInputError(
            "too_much_work",
            f"This run would take about {seconds:,.3g} s of one core, and the limit is "
            f"{limit:,g} s ({setting}). Send fewer rows, forecasts or models, ask for a shorter "
            "horizon, fewer refits or fewer paths, or split it into several runs.",
        )
