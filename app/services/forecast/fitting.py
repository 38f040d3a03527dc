"""One fit on all the data, and its report."""

from dataclasses import dataclass, replace
from itertools import starmap

import numpy as np

from app.arrays import Floats, Ints, listed
from app.errors import InvalidInputError, Notice
from app.schemas.common import NamedSeries, RunSeries
from app.schemas.forecast import FittedModel, ForecastRequest, ParameterEstimate
from app.services.forecast.diagnostics import diagnose
from app.services.forecasting.model_inputs import check_inputs
from app.services.forecasting.modelling import (
    check_model,
    gap_notices,
    history_of,
    located,
    modelled_rows,
    proxy_risk_notices,
)
from app.services.inputs.checks import Inputs
from app.services.inputs.observations import observe
from app.volatility.conditional import ConditionalForecast
from app.volatility.estimation.base import LikelihoodModel
from app.volatility.model import FitSummary, History, Model, Origins, Parameter, Windows
from app.volatility.models.given import Given

_SERIES_ROWS = 2000
_NO_STANDARD_ERROR = "It is fixed, on a bound or not identified, or the filter is not invertible."
_NO_ROWS = np.empty(0, dtype=np.int64)
_NO_SERIES = RunSeries(horizon=1, rows=[], dates=None, actual=[], forecasts=[])


@dataclass(frozen=True)
class Fit:
    conditional: ConditionalForecast
    report: FittedModel
    series: RunSeries
    """The latest in-sample variances beside the proxy."""
    notices: list[Notice]
    history: History
    values: Floats
    """The parameters."""
    positions: Ints
    """Where each row of the history stands in the input."""


def fit(request: ForecastRequest) -> Fit:
    model = request.model
    if not request.rows_sent():
        if isinstance(model, Given):
            unit = request.scale if request.return_type == "simple" else None
            nothing = History(None, np.empty(0), compounding_unit=unit)
            return _fit(request, nothing, _NO_ROWS, [])
        if request.conditioning == "unconditional":
            return _without_data(model)
    observations = observe(request, request.proxy)
    positions = modelled_rows(observations)
    history = history_of(observations, positions)
    if request.cumulative and request.horizon > 1:
        history = replace(history, compounding_unit=observations.compounding_unit())
    check_inputs(model, observations, positions, "/model")
    check_model(model, history, len(positions), "/model")
    inputs = Inputs(
        observations, models=[model], returns_span=1 if request.tail_probabilities else None
    )
    notices = inputs.warnings + gap_notices(observations, positions)
    if request.tail_probabilities or request.losses:
        notices += proxy_risk_notices(model, history)
    return _fit(request, history, positions, notices, observations.rows)


def _fit(
    request: ForecastRequest,
    history: History,
    positions: Ints,
    notices: list[Notice],
    rows_sent: int = 0,
) -> Fit:
    model, rows = request.model, len(positions)
    window = Windows.single(0, rows)
    estimates = model.estimate(history, window)

    def conditional(seen: Ints, steps: int) -> ConditionalForecast:
        origins = Origins(seen, np.zeros_like(seen))
        return model.forecast(history, window, estimates.values, origins, steps)

    with located("/model"):
        ahead = conditional(np.array([rows]), request.horizon)
    _check_variance(model, ahead.variances(1)[0, 0])
    summary = model.summarise(history, window, estimates.values[0])
    tails = ahead.residual_law.estimates() if ahead.residual_law else []
    summary = replace(summary, parameters=[*summary.parameters, *starmap(Parameter, tails)])
    converged = bool(estimates.converged[0])
    # The first of a series of prices has no return, and is not missing one.
    dropped = max(0, rows_sent - rows - (request.prices is not None))
    report = _report(model, summary, ahead, converged, rows, dropped)
    if rows:
        diagnostics = diagnose(model, history, estimates.values, ahead.innovation)
        report = report.model_copy(update={"diagnostics": diagnostics})
    notices = notices + estimates.notices + summary.notices
    if not converged:
        detail = (
            f"The fit of '{model.title}' did not converge. The figures do not come from sound "
            "estimates: do not act on them. Try a simpler model or more data."
        )
        notices.append(Notice("not_converged", detail))
    shown = np.arange(max(model.burn_in(), rows - _SERIES_ROWS), rows)
    series = _NO_SERIES
    if len(shown):
        fitted = conditional(shown, 1).variances(1)[:, 0]
        series = _series(request, positions[shown], history.proxy[shown], fitted)
    return Fit(ahead, report, series, notices, history, estimates.values[0], positions)


def _without_data(model: Model) -> Fit:
    """Fixed parameters are all that a stationary distribution needs."""
    with located("/model"):
        conditional = model.start_from(None)
    assert isinstance(model, LikelihoodModel)
    summary = FitSummary([Parameter(fixed.name, fixed.value) for fixed in model.parameters])
    report, space = _report(model, summary, conditional, True, 0, 0), model.space()
    nothing = History(None, np.empty(0))
    return Fit(conditional, report, _NO_SERIES, [], nothing, space.vector(space.fixed), _NO_ROWS)


def _check_variance(model: Model, variance: float) -> None:
    if not 0 < variance < np.inf:
        raise InvalidInputError(
            "degenerate_variance",
            f"Model '{model.title}' gives the next row a variance of {variance:g}, so there is no "
            "distribution to forecast from. Check the latest rows for zeros or outliers, or "
            "choose a model with a longer memory.",
            "/model",
        )


def _report(
    model: Model,
    summary: FitSummary,
    conditional: ConditionalForecast,
    converged: bool,
    rows: int,
    dropped: int,
) -> FittedModel:
    batch = conditional.dynamics.persistence(conditional.innovation)
    persistence = None if batch is None else listed(batch)[0]
    figures = {"likelihood": summary.log_likelihood, "finite persistence": persistence}
    absent = [what for what, value in figures.items() if value is None]
    return FittedModel(
        name=model.title,
        observations=rows,
        dropped=dropped,
        parameters=[
            ParameterEstimate(
                name=parameter.name,
                value=parameter.value,
                standard_error=parameter.standard_error,
                robust_standard_error=parameter.robust_standard_error,
                reason=None if parameter.standard_error is not None else _NO_STANDARD_ERROR,
            )
            for parameter in summary.parameters
        ],
        log_likelihood=summary.log_likelihood,
        joint_log_likelihood=summary.joint_log_likelihood,
        aic=summary.aic,
        bic=summary.bic,
        persistence=persistence,
        converged=converged,
        reason=f"This fit has no {' and no '.join(absent)}." if absent else None,
    )


def _series(request: ForecastRequest, rows: Ints, proxy: Floats, fitted: Floats) -> RunSeries:
    return RunSeries(
        horizon=1,
        rows=rows.tolist(),
        dates=None if request.dates is None else [request.dates[row] for row in rows],
        actual=proxy.tolist(),
        forecasts=[NamedSeries(name=request.model.title, values=listed(fitted))],
    )
