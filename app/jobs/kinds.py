"""The table of run kinds. Routes and jobs both derive from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from app.definition import Record
from app.jobs import book_steps, portfolio_steps
from app.jobs.steps import IndependentChunks, Steps
from app.schemas.backtest import BacktestRequest, BacktestResult
from app.schemas.book import BookRequest, BookResult
from app.schemas.common import RunRequest
from app.schemas.evaluation import EvaluationRequest, EvaluationResult
from app.schemas.forecast import ForecastRequest, ForecastResult
from app.schemas.portfolio import PortfolioRequest, PortfolioResult
from app.schemas.run import RunKind
from app.schemas.simulation import SimulationRequest, SimulationResult
from app.schemas.var_evaluation import VarEvaluationRequest, VarEvaluationResult
from app.services import backtest, evaluation, forecast, simulation, var_evaluation
from app.services.outcome import Outcome


@dataclass(frozen=True, kw_only=True)
class Kind:
    name: RunKind
    summary: str
    request: type[RunRequest]
    result: type[Record]
    fits: Callable[[Any], tuple[int, int]] = lambda result: (0, 0)
    """How many fits a result took, and how many of those failed."""
    listed_by_default: bool = True
    """False for a kind that is newer than the first release, whose clients would fail on it."""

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

    steps: Steps
    slow_to_prepare: bool = False
    """Whether preparing can take seconds, and so must not hold up small requests."""


def _fits_of_models(result: BacktestResult | BookResult | PortfolioResult) -> tuple[int, int]:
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
        steps=IndependentChunks(backtest.plan, backtest.run_chunk, backtest.finish),
        fits=_fits_of_models,
    ),
    QueuedKind(
        name="simulation",
        summary="Simulate the expected loss of rival predictors",
        request=SimulationRequest,
        result=SimulationResult,
        steps=IndependentChunks(simulation.plan, simulation.run_chunk, simulation.finish),
    ),
    QueuedKind(
        name="book",
        summary="Backtest many series, and pool the verdict",
        request=BookRequest,
        result=BookResult,
        steps=book_steps,
        slow_to_prepare=True,
        listed_by_default=False,
        fits=_fits_of_models,
    ),
    QueuedKind(
        name="portfolio",
        summary="Rank covariance forecasts, and give a portfolio's VaR and who carries it",
        request=PortfolioRequest,
        result=PortfolioResult,
        steps=portfolio_steps.STEPS,
        slow_to_prepare=True,
        listed_by_default=False,
        fits=_fits_of_models,
    ),
]

KINDS: dict[str, Kind] = {kind.name: kind for kind in _TABLE}
IMMEDIATE = {name: kind for name, kind in KINDS.items() if isinstance(kind, ImmediateKind)}
QUEUED = {name: kind for name, kind in KINDS.items() if isinstance(kind, QueuedKind)}
