"""What is reported of one fit: estimates, their errors and the information criteria."""

from math import isfinite, log

import numpy as np

from app.arrays import Floats, Mask
from app.errors import Notice
from app.volatility.estimation.model_data import ModelData
from app.volatility.estimation.specification import Specification
from app.volatility.estimation.uncertainty import standard_errors
from app.volatility.model import FitSummary, Parameter, Windows
from app.volatility.parameters import ParameterSpace

FIXED_BUT_UNSTABLE = Notice(
    "not_invertible",
    "Under these fixed parameters the filter is not invertible on these returns, so its forecasts "
    "turn on its starting variance and on the parameters' last digits: set no limits by them.",
)


def report(
    model: Specification, sample: ModelData, window: Windows, values: Floats, invertible: bool
) -> FitSummary:
    """Summarise one window's parameters, all in the caller's units."""
    space = model.space()
    means, rows = model.regressions(sample.returns, window, values[None]), sample.within(window)
    scales = np.column_stack([means.scale, sample.input_scales(window)])
    point = model.rescale(values[None], 1 / scales)[0]
    if means.flat[0]:
        return FitSummary(_parameters(space, values, np.full((2, len(values)), np.nan)))

    bound = space.on_bound(point) & space.free
    # The theory behind standard errors needs a filter that forgets its start.
    moving = space.free & ~bound & (invertible or not model.accepts_unstable_filter())
    errors = _errors(model, space, rows.divided(scales[0]), scales, point, moving)
    lost = moving & np.isnan(errors[0])
    notices = [] if invertible or space.free.any() else [FIXED_BUT_UNSTABLE]
    if bound.any():
        detail = "lies on a bound, where a standard error has no meaning"
        notices.append(_notice("parameter_on_bound", space, bound, detail))
    if lost.any():
        detail = "is not identified by these returns, and so has no standard error"
        notices.append(_notice("parameter_not_identified", space, lost, detail))

    terms = model.log_likelihoods(values, rows)
    total, fitted = float(terms.sum()), int(space.free.sum())
    parameters = _parameters(space, values, errors)
    if not isfinite(total):
        detail = "These returns are impossible under these parameters. Check the units of both."
        return FitSummary(parameters, notices=[*notices, Notice("no_likelihood", detail)])
    aic, bic = (fitted * price - 2 * total for price in (2, log(len(terms))))
    return FitSummary(parameters, total, aic, bic, notices)


def _errors(
    model: Specification,
    space: ParameterSpace,
    sample: ModelData,
    scales: Floats,
    point: Floats,
    moving: Mask,
) -> Floats:
    def complete(moved: Floats) -> Floats:
        return model.hold_fixed(space, moved[None], scales)

    parts = model.parts_function(complete(point)[0], sample)

    def terms(moved: Floats) -> Floats:
        return np.asarray(parts(complete(moved)[0]).sum(axis=0))

    def least_squares(moved: Floats) -> Floats:
        return -(model.residuals(moved, sample.returns) ** 2) / 2

    def convert(moved: Floats) -> Floats:
        return np.asarray(model.rescale(complete(moved), scales)[0])

    of_mean = np.arange(len(point)) < model.mean_size
    room = np.minimum(point - space.column("lower"), space.column("upper") - point)
    nudges = np.minimum(2e-3 * np.maximum(space.column("step"), np.abs(point) / 50), room / 20)
    # |e| has a kink wherever a residual is zero. A wide step in the mean averages over them.
    nudges[of_mean] = 0.25 / np.sqrt(len(sample.returns))
    if not model.mean_by_least_squares:
        return np.array(standard_errors(terms, convert, point, nudges, moving))
    return np.where(
        of_mean,
        standard_errors(least_squares, convert, point, nudges, moving & of_mean),
        standard_errors(terms, convert, point, nudges, moving & ~of_mean),
    )


def _parameters(space: ParameterSpace, values: Floats, errors: Floats) -> list[Parameter]:
    return [
        Parameter(name, float(value), *(float(e) if isfinite(e) else None for e in pair))
        for name, value, pair in zip(space.names, values, errors.T, strict=True)
    ]


def _notice(code: str, space: ParameterSpace, which: Mask, predicate: str) -> Notice:
    names = [name for name, chosen in zip(space.names, which, strict=True) if chosen]
    subject = names[0] if len(names) == 1 else f"each of {', '.join(names)}"
    return Notice(code, f"The estimate of {subject} {predicate}.")
