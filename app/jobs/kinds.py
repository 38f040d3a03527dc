"""The table of run kinds. Routes and jobs both derive from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from app.definition import Record
from app.schemas.backtest import BacktestRequest, BacktestResult
from app.schemas.book import BookRequest, BookResult
from app.schemas.common import RunRequest
from app.schemas.evaluation import EvaluationRequest, EvaluationResult
from app.schemas.forecast import ForecastRequest, ForecastResult
from app.schemas.run import RunKind
from app.schemas.simulation import SimulationRequest, SimulationResult
from app.schemas.var_evaluation import VarEvaluationRequest, VarEvaluationResult
from app.services import backtest, evaluation, forecast, simulation, var_evaluation
from app.services.outcome import Outcome, Plan


@dataclass(frozen=True, kw_only=True)
class Kind:
    name: RunKind
    summary: str
    request: type[RunRequest]
    result: type[Record]
    fits: Callable[[Any], tuple[int, int]] = lambda result: (0, 0)
    """How many fits a result took, and how many of those failed."""

    @property
    def path(self) -> str:
        return f"/v1/{self.name.replace('_', '-')}s"


@dataclass(frozen=True, kw_only=True)
class ImmediateKind(Kind):
    """Computed while the caller waits, and stored only if it succeeds."""

    estimate_seconds: Callable[[Any], float]
    compute: Callable[[Any], Outcome[Record]]


@dataclass(frozen=True, kw_only=True)
class QueuedKind(Kind):
    """Stored first, then computed in chunks by whichever workers are free."""

    plan: Callable[[Any], Plan]
    run_chunk: Callable[[Any, int], bytes]
    finish: Callable[[Any, Sequence[bytes]], Outcome[Record]]


def _fits_of_models(result: BacktestResult | BookResult) -> tuple[int, int]:
    return sum(m.fits for m in result.models), sum(m.failed_fits for m in result.models)


_TABLE = [
    ImmediateKind(
        name="evaluation",
        summary="Rank and test competing forecasts",
        request=EvaluationRequest,
        result=EvaluationResult,
        estimate_seconds=evaluation.estimate_seconds,
        compute=evaluation.evaluate,
    ),
    ImmediateKind(
        name="forecast",
        summary="Fit a model and give optimal forecasts",
        request=ForecastRequest,
        result=ForecastResult,
        estimate_seconds=forecast.estimate_seconds,
        compute=forecast.forecast,
        fits=lambda result: (1, int(not result.model.converged)),
    ),
    ImmediateKind(
        name="var_evaluation",
        summary="Backtest VaR and ES forecasts",
        request=VarEvaluationRequest,
        result=VarEvaluationResult,
        estimate_seconds=var_evaluation.estimate_seconds,
        compute=var_evaluation.evaluate_var,
    ),
    QueuedKind(
        name="backtest",
        summary="Refit models through history, then evaluate them",
        request=BacktestRequest,
        result=BacktestResult,
        plan=backtest.plan,
        run_chunk=backtest.run_chunk,
        finish=backtest.finish,
        fits=_fits_of_models,
    ),
    QueuedKind(
        name="simulation",
        summary="Simulate the expected loss of rival predictors",
        request=SimulationRequest,
        result=SimulationResult,
        plan=simulation.plan,
        run_chunk=simulation.run_chunk,
        finish=simulation.finish,
    ),
    # Queued too, but stored and computed series by series: see `book_work`.
    Kind(
        name="book",
        summary="Backtest many series, and pool the verdict",
        request=BookRequest,
        result=BookResult,
        fits=_fits_of_models,
    ),
]

KINDS: dict[str, Kind] = {kind.name: kind for kind in _TABLE}
IMMEDIATE = {name: kind for name, kind in KINDS.items() if isinstance(kind, ImmediateKind)}
QUEUED = {name: kind for name, kind in KINDS.items() if name not in IMMEDIATE}
CHUNKED = {name: kind for name, kind in KINDS.items() if isinstance(kind, QueuedKind)}
