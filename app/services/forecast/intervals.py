"""Intervals for the error of estimation in every figure of a forecast."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from app.arrays import Floats, listed
from app.definition import Record
from app.errors import Notice
from app.phrases import percent
from app.predictors import intervals
from app.predictors.prediction import Prediction
from app.predictors.sampling import Sampling
from app.predictors.simulated import TooFewPathsError
from app.predictors.span import Span
from app.predictors.targets import RETURN, TARGETS
from app.schemas.forecast import (
    EstimationInterval,
    ForecastRequest,
    ForecastResult,
    ForecastStep,
    IntervalDraws,
)
from app.services.forecast.fitting import Fit
from app.services.forecasting.modelling import SECONDS_PER_DRAW, reads_residuals
from app.volatility.conditional import ConditionalForecast
from app.volatility.estimation.base import RecursiveModel
from app.volatility.estimation.bootstrap import redrawn_forecasts

Figures = TypeVar("Figures", bound=Record)

_MOST_FAILED = 0.1
_FEWEST_IN_TAIL = 10
# Each draw simulates this many paths, or enough to put so many beyond its furthest VaR.
_PATHS, _PATHS_IN_TAIL = 5000, 50


def with_intervals(
    request: ForecastRequest, fitted: Fit, result: ForecastResult
) -> tuple[ForecastResult, list[Notice]]:
    model, asked = request.model, request.uncertainty
    if asked is None:
        return result, []
    if reason := _why_none(request, fitted):
        return result, [Notice("no_interval", f"There are no intervals, because {reason}")]
    assert isinstance(model, RecursiveModel)
    batches = redrawn_forecasts(
        model, fitted.history, fitted.values, request.horizon, asked.draws, request.seed
    )
    paths = _paths(request)
    while True:
        try:
            own = _figures(request, fitted, fitted.conditional, result.steps, paths)
            break
        except TooFewPathsError:
            # A loss asks for a quantile further out than any VaR.
            if paths == request.paths:
                raise
            paths = min(request.paths, 10 * paths)
    found = [_figures(request, fitted, batch, result.steps, paths) for batch in batches]
    failed = asked.draws - sum(batch.shape[1] for batch in found)
    count = f"{failed:,} of the bootstrap's {asked.draws:,} refits failed"
    if not intervals.end_rank(asked.draws - failed, asked.level):
        detail = f"There are no intervals, because {count}. Ask for more `draws`, or use gjr."
        return result, [Notice("no_interval", detail)]
    notices = list(_cautions(request, fitted))
    if failed > _MOST_FAILED * asked.draws:
        detail = f"{count} and were left out, so the intervals may be too narrow."
        notices.append(Notice("many_failed_draws", f"{detail} Send more rows, or use gjr."))
    # The draws simulate fewer paths than the forecast did, and share them. Their common error
    # shows in the estimates' own figures on those paths.
    reported = np.array([figure for step in result.steps for figure in _reported(step)], float)
    error = own - reported[:, None]
    values = np.hstack(found) - np.where(np.isfinite(error), error, 0)
    ends = map(listed, intervals.percentile_interval(values, asked.level))
    each = (EstimationInterval(lower=lower, upper=upper) for lower, upper in ends)
    update = {
        "steps": [_with_next(step, each) for step in result.steps],
        "uncertainty": IntervalDraws(level=asked.level, draws=asked.draws, failed_draws=failed),
    }
    return result.model_copy(update=update), notices


def interval_seconds(request: ForecastRequest) -> float:
    """A rough time on one core, known before any work."""
    if request.uncertainty is None or not isinstance(request.model, RecursiveModel):
        return 0
    figures = len(request.losses) + 2 * len(request.tail_probabilities)
    paths = (1e-4 + _paths(request) * SECONDS_PER_DRAW / 4) * figures * (request.horizon - 1)
    if request.model.kind == "aparch":
        paths += 4e4 * SECONDS_PER_DRAW * (request.horizon - 1)
    return request.uncertainty.draws * (request.model.seconds_per_fit(request.rows_sent()) + paths)


def _why_none(request: ForecastRequest, fitted: Fit) -> str | None:
    model = request.model
    if not isinstance(model, RecursiveModel):
        return (
            f"the bootstrap runs residuals through a variance fitted by likelihood, and "
            f"'{model.title}' has none that past returns determine. Use a model such as gjr."
        )
    if model.inputs():
        return f"'{model.title}' reads a series that it cannot generate. Use returns alone."
    if not (model.space().free.any() or reads_residuals(model)):
        return "every parameter is fixed, so nothing was estimated."
    if request.conditioning == "unconditional":
        return "they are given for conditional forecasts only. Use a long `horizon` instead."
    return None if fitted.report.converged else "the fit did not converge."


def _cautions(request: ForecastRequest, fitted: Fit) -> Iterator[Notice]:
    if any(notice.code == "parameter_on_bound" for notice in fitted.notices):
        detail = (
            "An estimate lies on a bound, where the bootstrap is not known to be valid, so the "
            "intervals may cover less often than their level says. To avoid that, fix the "
            "parameter at its bound in `parameters`, or choose a model without it."
        )
        yield Notice("interval_on_bound", detail)
    rows, tail = fitted.report.observations, min(request.tail_probabilities, default=1)
    if round(rows * tail, 9) < _FEWEST_IN_TAIL:
        detail = (
            f"Only {rows * tail:.2g} of the {rows:,} residuals are expected in the {percent(tail)} "
            "tail, so the intervals of its VaR and ES may be too narrow, above all at the upper "
            f"end. Send {np.ceil(round(_FEWEST_IN_TAIL / tail, 6)):,.0f} rows, or a milder tail."
        )
        yield Notice("few_tail_residuals", detail)


def _paths(request: ForecastRequest) -> int:
    tail = min(request.tail_probabilities, default=1)
    return min(request.paths, max(_PATHS, int(_PATHS_IN_TAIL / tail)))


def _figures(
    request: ForecastRequest,
    fitted: Fit,
    draws: ConditionalForecast,
    steps: list[ForecastStep],
    paths: int,
) -> Floats:
    """Each draw's figures, in the order of `_reported`, by the methods that the forecast used."""
    same_paths = np.zeros(len(draws), dtype=np.int64)
    sampling = Sampling(request.seed, paths, same_paths, pooled=True)
    returns = Prediction(draws, RETURN, request.horizon, sampling, fitted.history.compounding_unit)
    target = TARGETS[request.target]
    of_target = returns if target is RETURN else replace(returns, target=target)
    queries, moments = [], []
    for step in steps:
        span = Span.of_step(step.step, cumulative=request.cumulative)
        moments.append([returns.variances[:, step.step - 1], returns.variance_of_sum(0, step.step)])
        for best in step.optimal:
            used = of_target.gaussian if best.method == "gaussian_approximation" else of_target
            queries.append(intervals.optimum_query(used, span, best.loss))
        for risk in step.risk:
            used = returns.gaussian if risk.method == "gaussian_approximation" else returns
            queries += intervals.risk_queries(used, span, risk.probability)
    others = intervals.answer(queries) if queries else np.empty(0)
    by_step = np.hstack([np.array(moments), others.reshape(len(steps), -1, len(draws))])
    return by_step.reshape(-1, len(draws))


def _reported(step: ForecastStep) -> list[float | None]:
    tails = [each for risk in step.risk for each in (risk.value_at_risk, risk.expected_shortfall)]
    return [step.variance, step.cumulative_variance, *(best.value for best in step.optimal), *tails]


def _with_next(step: ForecastStep, found: Iterator[EstimationInterval]) -> ForecastStep:
    """The step with the next intervals, which come in the order of `_reported`."""

    def taking(record: Figures, *fields: str) -> Figures:
        return record.model_copy(update={field: next(found) for field in fields})

    step = taking(step, "variance_interval", "cumulative_variance_interval")
    optimal = [taking(best, "interval") for best in step.optimal]
    risk = [taking(r, "value_at_risk_interval", "expected_shortfall_interval") for r in step.risk]
    return step.model_copy(update={"optimal": optimal, "risk": risk})
