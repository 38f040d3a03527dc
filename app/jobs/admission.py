"""What every request passes before it is computed: its datasets, and the limits on its size."""

from dataclasses import dataclass, field
from functools import lru_cache

from sqlalchemy import Engine

from app.errors import InvalidInputError, NotFoundError, Notice
from app.ingest import Table
from app.schemas.backtest import BacktestRequest
from app.schemas.common import RunRequest
from app.schemas.data import DataRequest
from app.schemas.var_evaluation import VarEvaluationRequest
from app.services.inputs.columns import (
    CACHED_DATASETS,
    Request,
    Sources,
    names_columns,
    resolve_columns,
)
from app.settings import Settings
from app.store import datasets

# An immediate run estimated above this leaves the API process, where it would hold up the others.
HEAVY_SECONDS = 0.25

# Measured at the peak, as shares of a bare row's memory: scoring and storing one forecast's value,
# and one VaR forecast's. A book's series are computed one by one, but all are held to be stored.
_FORECAST_WEIGHT = 0.6
_VAR_WEIGHT = 1.6
_STORED_ROWS_IN_A_ROW = 5
# While a child scores a backtest, the server holds its request and chunks, and what earlier inputs
# left behind: 720 MiB of a cap of 1 GiB was measured, which leaves the child about 300.
_BACKTEST_FACTOR = 2.75


@dataclass
class Admission:
    """The admission of one request."""

    engine: Engine
    settings: Settings
    owner: str
    most_rows: int | None
    """The most rows that one process has memory for, if memory is capped and none is scored."""
    warnings: list[Notice] = field(default_factory=list)
    """What the run is accepted with, since its stored request no longer shows its source."""
    _admitted_rows: int = 0

    def dataset(self, dataset_id: str) -> Table:
        """The table that a request's `dataset_id` names."""
        try:
            with self.engine.connect() as connection:
                return Table.from_bytes(datasets.content_of(connection, self.owner, dataset_id))
        except NotFoundError as error:
            error.pointer = "/dataset_id"
            raise

    def with_columns(self, request: Request, horizon: int = 1) -> Request:
        """The request with its datasets' arrays and dates in place of names.

        `horizon` is a monitor's, which its rows do not state.
        """
        dataset, table = lru_cache(CACHED_DATASETS)(self.dataset), None
        if request.dataset_id is not None:
            table = dataset(request.dataset_id).group(request.group)
        sources = Sources(dataset, request.group, warnings=self.warnings, horizon=horizon)
        return resolve_columns(request, table, sources=sources)

    def admit(self, request: RunRequest) -> RunRequest:
        """The request as it is run and stored, if one process has the memory to compute it."""
        if isinstance(request, DataRequest) and names_columns(request):
            request = inline = self.with_columns(request)
            if inline.dates is None:
                self.warn_of_undated_rows()
        self._check_memory(request)
        return request

    def _check_memory(self, request: RunRequest) -> None:
        if not self.most_rows:
            return
        rows = max((len(v) for v in vars(request).values() if isinstance(v, list)), default=0)
        most = int(self.most_rows / _weight_of_a_row(request))
        if rows > most:
            raise InvalidInputError(
                "too_much_work",
                f"This run has {rows:,} rows, and with its forecasts the service's memory allows "
                f"{most:,}. Send fewer rows, models, horizons or tail probabilities, or ask the "
                "operator for more memory.",
            )
        self._admitted_rows += rows
        most = _STORED_ROWS_IN_A_ROW * self.most_rows
        if self._admitted_rows > most:
            raise InvalidInputError(
                "too_much_work",
                f"The series so far have {self._admitted_rows:,} rows between them, and the "
                f"service's memory allows {most:,}. Send fewer, or ask the operator for more.",
            )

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


def _weight_of_a_row(request: RunRequest) -> float:
    """The memory that a row takes with all that is scored on it, as a multiple of a bare row's."""

    def count(name: str) -> int:
        return len(getattr(request, name, None) or ())

    if isinstance(request, VarEvaluationRequest):
        return 1 + _VAR_WEIGHT * count("forecasts")
    models = count("models") * max(1, count("horizons"))
    var_forecasts = models * count("tail_probabilities") + count("risk_forecasts")
    weight = 1 + _FORECAST_WEIGHT * (models + count("forecasts")) + _VAR_WEIGHT * var_forecasts
    return weight * _BACKTEST_FACTOR if isinstance(request, BacktestRequest) else weight


def _check_time(seconds: float, limit: float, setting: str) -> None:
    if seconds > limit:
        raise InvalidInputError(
            "too_much_work",
            f"This run would take about {seconds:,.3g} s of one core, and the limit is "
            f"{limit:,g} s ({setting}). Send fewer rows, forecasts or models, ask for a shorter "
            "horizon, fewer refits or fewer paths, or split it into several runs.",
        )
