"""One task: refit a model on a run of windows, and forecast from each origin."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from app.arrays import Floats, Mask, listed
from app.definition import Record
from app.errors import Notice
from app.predictors import PlugIn, Predictor
from app.predictors.prediction import Prediction
from app.predictors.risk import known_variance_notices, risk_figures
from app.predictors.setup import ForecastSetup, Refits
from app.predictors.span import Span
from app.predictors.targets import RETURN, TARGETS, Target
from app.schemas.backtest import Competitor, LossEstimation, NamedValue
from app.series import Proxy, SquaredReturn
from app.services.forecasting.chunking import Task
from app.services.forecasting.last_origin import Simulated, simulated_figures
from app.services.forecasting.modelling import conditional_notices, located
from app.services.forecasting.plausibility import Plausibility, TailForecast
from app.services.forecasting.study import Study
from app.services.outcome import distinct
from app.volatility.batch import take
from app.volatility.conditional import ConditionalForecast
from app.volatility.model import Origins

_LOOK_BACK_SECONDS = 5.0


class TaskResult(Record):
    """What a task found. A null is a forecast that does not exist."""

    model: int
    forecasts: list[list[float | None]]
    """By horizon, then origin."""
    risk: list[list[list[float | None]]]
    """By horizon; then VaR and ES in turn for each probability; then origin."""
    simulated: list[Simulated] = Field(default_factory=list)
    """By horizon, from the study's last origin if the task has it."""
    pit: list[list[float | None]] = Field(default_factory=list)
    """By horizon, then origin: the return's distribution function at its outcome, if any."""
    fits: int
    failed_fits: int
    parameters: list[NamedValue]
    loss_estimations: list[LossEstimation]
    notices: list[Notice]
    failed_origins: list[int] = Field(default_factory=list)
    """The origins whose own window's fit failed."""
    last_variances: list[float | None] = Field(default_factory=list)
    """By horizon, the variance of the return forecast from the last origin."""
    implausible_origins: list[int] = Field(default_factory=list)
    """The origins whose forecast is far from every recent level of the series."""


def run_task(study: Study, task: Task) -> TaskResult:
    request, model = study.request, study.request.models[task.model]
    origins = np.arange(task.first, task.stop)
    refit_of = origins // request.refit_every
    windows = study.windows(np.arange(refit_of[0], refit_of[-1] + 1))
    estimates = model.estimate(study.history, windows)
    values = _with_fallback(study, model, int(refit_of[0]), estimates.values, estimates.usable)
    refits = Refits(windows, values, Origins(study.seen(origins), refit_of - refit_of[0]))

    setups = [study.setup(model, horizon) for horizon in request.horizons]
    furthest = max(setups, key=lambda setup: setup.horizon)
    predictor, notices = _predictor(study, model)
    with located(f"/models/{task.model}", f"Model '{model.title}': "):
        conditional = furthest.forecast(refits)
        # Residuals describe returns, and say nothing of another proxy's level.
        is_other = scored_against_other_proxy(furthest.target, request.proxy)
        of_target = replace(conditional, residual_law=None) if is_other else conditional
        predicted = [predictor.predict(setup, refits, of_target) for setup in setups]
        risk = [_risk(study, setup, refits, conditional) for setup in setups]
        simulated = [
            simulated_figures(study, setup, predictor, refits, of_target, conditional)
            for setup in setups
            if task.stop == study.origins and not study.dry_run
        ]

    notices += estimates.notices + [n for setup in setups for n in setup.notices]
    notices += conditional_notices(model, conditional, furthest.steps(refits.origins.seen))
    parameters = dict(zip(model.parameter_names(), values[-1].tolist(), strict=True))
    plausibility = Plausibility(model, study.history, refits.origins.seen, conditional, study.named)
    sums = request.cumulative or request.period != "row"
    tails = [
        TailForecast(value_at_risk, shortfall, setup.steps(refits.origins.seen) if sums else 1)
        for setup, figures in zip(setups, risk, strict=True)
        for value_at_risk, shortfall in zip(figures[:-1:2], figures[1::2], strict=True)
    ]
    if task.stop == study.origins:
        last = take(conditional, np.array([len(origins) - 1]))
        variances = last.variances(furthest.steps(refits.origins.seen[-1:]))[0]
        notices += filter(None, [plausibility.warning(parameters, variances, tails)])
    # A window that an earlier task began with is counted there.
    own = estimates.converged[1 if task.first % request.refit_every else 0 :]
    return TaskResult(
        model=task.model,
        forecasts=[listed(_where_defined(study, conditional, p.values)) for p in predicted],
        risk=[[listed(series) for series in figures[:-1]] for figures in risk],
        simulated=simulated,
        pit=[listed(figures[-1]) for figures in risk if len(figures)],
        fits=len(own),
        failed_fits=int((~own).sum()),
        parameters=_named(list(parameters.items())),
        loss_estimations=[
            LossEstimation(
                horizon=horizon,
                parameters=_named(fit.parameters),
                in_sample_loss=fit.in_sample_loss,
                starting_loss=fit.starting_loss,
            )
            for horizon, fit in zip(request.horizons, (p.last_fit for p in predicted), strict=True)
            if fit is not None
        ],
        notices=distinct(notices),
        failed_origins=origins[~estimates.converged[refits.origins.window]].tolist(),
        last_variances=listed(
            np.concatenate([_last_variance(s, refits, conditional) for s in setups])
        ),
        implausible_origins=origins[plausibility.flagged(tails)].tolist(),
    )


def _with_fallback(
    study: Study, model: Competitor, first_refit: int, values: Floats, usable: Mask
) -> Floats:
    """Each failed fit takes the last good parameters, or keeps its own neutral ones if none."""
    latest_good = np.maximum.accumulate(np.where(usable, np.arange(len(values)), -1))
    settled = np.where(latest_good[:, None] >= 0, values[latest_good], values)
    if not usable[0] and (earlier := _last_good_before(study, model, first_refit)) is not None:
        settled[latest_good < 0] = earlier
    return settled


def _last_good_before(study: Study, model: Competitor, refit: int) -> Floats | None:
    """Chunks share nothing, so the fits before this one are made again, nearest first."""
    rows = int(study.seen(np.zeros(1, dtype=np.int64))[0])
    earliest = max(0, refit - 8 - int(_LOOK_BACK_SECONDS / model.seconds_per_fit(rows)))
    stop, count = refit, 1
    while stop > earliest:
        start = max(earliest, stop - count)
        estimates = model.estimate(study.history, study.windows(np.arange(start, stop)))
        if estimates.usable.any():
            return np.asarray(estimates.values[estimates.usable][-1])
        stop, count = start, 2 * count
    return None


def scored_against_other_proxy(target: Target, proxy: Proxy) -> bool:
    """Whether the outcome is a measure whose law no model of returns describes."""
    return target.squared and not isinstance(proxy, SquaredReturn)


def _predictor(study: Study, model: Competitor) -> tuple[Predictor, list[Notice]]:
    target = TARGETS[study.request.target]
    is_other = scored_against_other_proxy(target, study.request.proxy)
    if not (is_other and model.predictor.uses_distribution(target)):
        return model.predictor, []
    detail = (
        f"The expected logarithm of {study.request.proxy.kind} depends on its noise, which the "
        "models do not describe, so the mean predictor gives the logarithm of the expected "
        "variance, a little too high. The expansion predictor learns the difference."
    )
    return PlugIn(kind="plug_in"), [Notice("mean_is_plug_in", detail)]


def _where_defined(study: Study, conditional: ConditionalForecast, values: Floats) -> Floats:
    """A model that expects no variance at all has no view of its logarithm."""
    if study.request.target != "log_variance":
        return values
    return np.where(conditional.variances(1)[:, 0] > 0, values, np.nan)


def _risk(
    study: Study, setup: ForecastSetup, refits: Refits, conditional: ConditionalForecast
) -> Floats:
    """VaR and ES in turn for each probability, then the PIT; nothing if none was asked for."""
    request, seen = study.request, refits.origins.seen
    if not request.tail_probabilities:
        return np.empty((0, len(seen)))
    returns = np.append(study.scored("return", setup.horizon), np.full(setup.horizon, np.nan))
    outcomes = returns[np.searchsorted(setup.edges, seen) + setup.horizon - 1]

    def figures(prediction: Prediction, span: Span) -> Floats:
        assert prediction.sampling is not None
        own = outcomes[np.searchsorted(seen, prediction.sampling.keys)]
        setup.notices.extend(known_variance_notices(setup.model, prediction.conditional, span.stop))
        return risk_figures(prediction, span, request.tail_probabilities, own)

    return replace(setup, target=RETURN).apply(figures, conditional, seen)


def _last_variance(
    setup: ForecastSetup, refits: Refits, conditional: ConditionalForecast
) -> Floats:
    def variance(prediction: Prediction, span: Span) -> Floats:
        return prediction.variance_of_sum(span.first, span.stop)

    last = np.array([len(conditional) - 1])
    return setup.apply(variance, take(conditional, last), refits.origins.seen[last])


def _named(parameters: list[tuple[str, float]]) -> list[NamedValue]:
    return [NamedValue(name=name, value=value) for name, value in parameters]
