"""What looks wrong with a monitor's data, and where its guarantee is weak."""

from dataclasses import replace

import numpy as np
from scipy import special

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.inference.running_lead import CAUTIOUS_LAGS, LARGEST_LOSS, lead_path
from app.losses import Linex, Loss, Mse, MseProp, Quadquad, Robust
from app.phrases import counted, in_words, percent
from app.schemas.evaluation import ScoringOptions
from app.schemas.monitor import MonitorRequest
from app.schemas.monitor_state import MonitorState
from app.services.forecasting.modelling import gap_notices
from app.services.inputs.checks.var_forecasts import limit_notices, untested_breaches
from app.services.inputs.point_forecasts import PERCENT_ADVICE, check_supplied
from app.services.inputs.proxy_fault import level_errors
from app.services.inputs.var_forecasts import overlap_notices
from app.services.monitor.alignment import Aligned, Limit
from app.services.monitor.comparison import SequentialComparison
from app.services.scoring.loss_warnings import proxy_notices
from app.services.scoring.sample import ScoredSample

# More rows would sharpen no check of a forecast, and would hide a recent fault.
_LATEST_ROWS = 1000
# The memory of the checks for a unit that has just changed.
_RECENT_ROWS = 20
# As ratios of variances. Percent against decimal is 10,000, and annual against daily 252.
_SLIPPED_LEVEL, _SLIPPED_VALUE = 1000.0, 100.0
_ALWAYS_CHECKED, _CHECKED_EVERY = 250, 10
_NOT_OF_THE_HISTORY = {
    "failed_fits",
    "forecast_missing",
    "level_not_held",
    "log_proxy_bias",
    "non_robust_loss",
    "provisional_lead",
    "zero_proxy_dropped",
    "zero_proxy_term_omitted",
}


def level_is_unsafe(loss: Loss, target: str) -> bool:
    """Whether a few large outcomes rule the loss, so that its sums are far from normal."""
    if isinstance(loss, Linex):
        return target == "return" or (loss.a > 0) == (target == "log_variance")
    grows_fast = isinstance(loss, Mse | MseProp | Quadquad) or (
        isinstance(loss, Robust) and loss.b > -1
    )
    return grows_fast and target == "variance"


def loss_notices(definition: MonitorRequest, data: Aligned) -> list[Notice]:
    notices, proxy = [], data.observations.proxy_definition
    if data.forecasts and data.observations.rows:
        options = ScoringOptions(
            target=definition.target, losses=[definition.loss], cumulative=definition.cumulative
        )
        notices = proxy_notices(options, proxy, definition.horizon, data.actual)
    if len(definition.names) < 2 or not level_is_unsafe(definition.loss, definition.target):
        return notices
    detail = (
        f"A few extreme rows decide {definition.loss.title} on this target. If returns have fat "
        f"tails, equal forecasts are separated more often than {percent(definition.level)} of the "
        "time, and one crash can undo a lead of years. qlike and linlin keep their level."
    )
    return [*notices, Notice("level_not_held", detail)]


def needs_full_check(
    definition: MonitorRequest, data: Aligned, earlier: MonitorState | None
) -> bool:
    """Every new row is checked. A long history that was clean is gone over only now and then."""
    rows = data.observations.rows
    if (
        earlier is None
        or rows <= _ALWAYS_CHECKED
        or rows // _CHECKED_EVERY > earlier.rows // _CHECKED_EVERY
    ):
        return True
    of_models = {warning.code for model in earlier.models for warning in model.warnings}
    if {warning.code for warning in earlier.warnings} - of_models - _NOT_OF_THE_HISTORY:
        return True
    # The last row may have just been completed.
    since = earlier.rows - 1
    return bool(data.observations.notices_since(since) or _row_notices(definition, data, since))


def history_notices(definition: MonitorRequest, data: Aligned) -> list[Notice]:
    """Faults of the market data, and of a feed that went wrong on one day, however long ago."""
    notices = data.observations.notices + _row_notices(definition, data, 0)
    return notices + (overlap_notices(data.observations) if data.limits else [])


def supplied_notices(definition: MonitorRequest, data: Aligned) -> list[Notice]:
    """An evaluation's checks of the caller's forecasts and limits, on the latest rows."""
    latest = replace(data.observations, counted=data.observations.counted[-_LATEST_ROWS:])
    horizon, summed, notices = definition.horizon, definition.summed, []
    if data.supplied:
        notices += check_supplied(
            latest, definition.target, data.forecasts, data.supplied, horizon, summed
        )
    for limit in data.limits:
        if limit.lag is not None:
            notices += limit_notices(
                limit.name,
                limit.value_at_risk,
                data.observations,
                probability=limit.probability,
                lag=limit.lag,
                horizon=horizon,
                summed=summed,
                latest=_LATEST_ROWS,
            )
    return notices + _gaps(definition, data)


def _row_notices(definition: MonitorRequest, data: Aligned, since: int) -> list[Notice]:
    start = max(0, since - _LATEST_ROWS - _RECENT_ROWS * definition.summed)
    notices = []
    for name in definition.forecasts if definition.target == "variance" else []:
        values, actual = data.forecasts[name][start:], data.actual[start:]
        notices += _slips(f"'{name}'", values, actual, data, definition.summed)
    for limit in (limit for limit in data.limits if limit.lag is not None):
        own, horizon = limit.value_at_risk, definition.horizon
        tested = ~np.isnan(own)
        notices += untested_breaches(
            limit.name, own, data.returns, tested, limit.probability, horizon
        )
        notices += _shortfall_notices(limit, data) + _sign_notices(limit, data)
        if limit.probability <= 0.1:
            implied = (limit.value_at_risk[start:] / special.ndtri(limit.probability)) ** 2
            subject, squares = f"The VaR of '{limit.name}'", data.returns[start:] ** 2
            notices += _slips(subject, implied, squares, data, definition.summed)
    return notices


def _date(data: Aligned, row: int) -> str:
    assert data.observations.dates is not None
    return data.observations.dates[row]


def _slips(
    subject: str, variances: Floats, actual: Floats, data: Aligned, summed: int
) -> list[Notice]:
    """A unit that changes on one day. The two series end at the last row."""
    start = data.observations.rows - len(actual)
    rows = np.flatnonzero((variances > 0) & ~np.isnan(actual))
    if len(rows) <= _RECENT_ROWS:
        return []
    values, notices = variances[rows], []
    recent = slice(-_RECENT_ROWS * summed, None)
    expected, realised = float(values[recent].mean()), float(actual[rows[recent]].mean())
    if realised > 0 and max(expected / realised, realised / expected) > _SLIPPED_LEVEL:
        detail = (
            f"{subject} has lately implied {expected / realised:.3g} times the variance seen, so "
            f"one of the two has changed its unit. Amend those rows. {PERCENT_ADVICE}"
        )
        notices.append(Notice("unit_mismatch", detail))

    after, before = values[_RECENT_ROWS:], values[_RECENT_ROWS - 1 : -1]
    jumps = _RECENT_ROWS + np.flatnonzero(
        (after > _SLIPPED_VALUE * before) | (before > _SLIPPED_VALUE * after)
    )
    if not len(jumps):
        return notices
    past = jumps[:, None] - np.arange(1, _RECENT_ROWS + 1)
    own, seen = values[past], actual[rows[past]]
    # An erratic forecast, or one that answers a crash, is not a slip.
    steady = own.max(axis=1) < _SLIPPED_VALUE * own.min(axis=1)
    falls = values[jumps] < np.median(own, axis=1) / _SLIPPED_VALUE
    unverified = ~np.isin(start + rows[jumps], list(data.observations.verified_rows))
    unexplained = falls | (values[jumps] > 3 * seen.max(axis=1))
    if len(slips := jumps[steady & unverified & unexplained]):
        dates = in_words([_date(data, start + row) for row in rows[slips].tolist()])
        detail = (
            f"{subject} leaps by a factor that no market move explains, on {dates}. If that is a "
            "slip of units, amend it: one wild row blunts the tests for good."
        )
        notices.append(Notice("suspect_forecast", detail))
    return notices


def _sign_notices(limit: Limit, data: Aligned) -> list[Notice]:
    """Towards the median a VaR can rightly be a gain, now and then."""
    gains = np.flatnonzero(limit.value_at_risk < 0)
    lately = np.sign(limit.value_at_risk[-_RECENT_ROWS:])
    mostly = np.nansum(lately) < 0 or len(gains) > np.sum(limit.value_at_risk >= 0)
    if not (mostly or (len(gains) and limit.probability <= 0.1)):
        return []
    detail = (
        f"The VaR of '{limit.name}' is a gain and not a loss on {counted(len(gains), 'row')}, "
        f"first on {_date(data, gains[0])}, so its sign is probably flipped. Amend those rows, "
        "or the whole history with the other `sign`."
    )
    return [Notice("var_sign" if mostly else "suspect_forecast", detail)]


def _shortfall_notices(limit: Limit, data: Aligned) -> list[Notice]:
    equal = np.flatnonzero(limit.expected_shortfall <= limit.value_at_risk)
    if not len(equal):
        return []
    detail = (
        f"The ES of '{limit.name}' equals its VaR on {counted(len(equal), 'row')}, first on "
        f"{_date(data, equal[0])}. There the ES is not tested."
    )
    return [Notice("shortfall_equals_var", detail)]


def _gaps(definition: MonitorRequest, data: Aligned) -> list[Notice]:
    """A feed that has stopped leaves the tests standing still, which looks like good news."""
    lags = {forecast.name: forecast.lag for forecast in data.supplied}
    series = [(f"'{n}'", x, data.actual, lags.get(n)) for n, x in data.forecasts.items()]
    series += [
        (f"the VaR of '{x.name}'", x.value_at_risk, data.returns, x.lag) for x in data.limits
    ]

    def is_due(values: Floats, lag: int | None) -> bool:
        """A model's is due once it has begun, and the caller's once its lag has passed."""
        return not np.isnan(values).all() if lag is None else len(data.observations.counted) > lag

    stopped = [
        name
        for name, values, actual, lag in series
        if np.isnan(values[-1]) and not np.isnan(actual[-1]) and is_due(values, lag)
    ]
    notices = []
    if stopped:
        detail = (
            f"The last row has an outcome but no value of {in_words(stopped)}. Such a row "
            "is left out of the comparison for everyone, and a limit is not tested on it."
        )
        notices.append(Notice("forecast_missing", detail))
    if definition.models and len(data.observations.counted):
        notices += gap_notices(data.observations, data.observations.counted)
    return notices


def _level_noise(leads: SequentialComparison, data: Aligned, first: int, second: int) -> float:
    """The variance that a rescaled proxy's level adds to a pair's gap, over the gap's square."""
    definition, rows = leads.definition, leads.rows
    errors = level_errors(
        data.observations,
        definition.target,
        lambda own: data.observations.outcomes_on(own, "variance", definition.summed),
    )
    if errors is None:
        return 0.0
    names = [leads.names[first], leads.names[second]]
    forecasts, actual = np.stack([data.forecasts[name][rows] for name in names]), data.actual[rows]
    try:
        losses = ScoredSample(
            names, actual, forecasts, actual, rows, None, (), errors[rows]
        ).losses(leads.loss, "/loss")
    except InvalidInputError:
        return 0.0  # An overflow has its own warning.
    if losses.level_noise is None:
        return 0.0
    shares = np.diff(losses.level_noise, axis=0) / np.diff(losses.own, axis=0).sum()
    # A level that is found as the rows come has twice the variance of one found at the end.
    return 2 * definition.summed * float(np.sum(shares**2))


def lead_notices(leads: SequentialComparison, data: Aligned) -> list[Notice]:
    notices, count = [], len(leads.rows)
    if count and leads.names and leads.losses.max() >= LARGEST_LOSS:
        row = leads.rows[(leads.losses >= LARGEST_LOSS).any(axis=0).argmax()]
        detail = (
            f"{leads.title} overflows on {_date(data, row)}, and is capped there. That row now "
            "decides the ranking, and no lead over it can be shown. Use a milder loss."
        )
        notices.append(Notice("loss_overflow", detail))
    doubtful = []
    for (first, second), side in zip(leads.pairs, leads.sides, strict=True):
        if count and side[-1]:
            pair = leads.losses[first], leads.losses[second]
            cautious = lead_path(*pair, leads.definition.horizon, count - 1, CAUTIOUS_LAGS)
            # Squared shares of the lead that noise could make up.
            with np.errstate(divide="ignore"):
                noise = 1 / cautious[0] ** 2
            if leads.probability is None:
                noise += _level_noise(leads, data, first, second)
            if noise * leads.boundaries[-1] ** 2 >= 1:
                winner, loser = (first, second) if side[-1] < 0 else (second, first)
                doubtful.append(f"'{leads.names[winner]}' over '{leads.names[loser]}'")
    if doubtful:
        detail = (
            f"Under {leads.title}, the lead of {in_words(doubtful)} would not yet be real if "
            "errors that last for months, and any in a rescaled proxy's level, were allowed for. "
            "Treat it as provisional."
        )
        notices.append(Notice("provisional_lead", detail))
    if leads.probability is None and leads.loss.needs_positive_forecast:
        for name, values in data.forecasts.items():
            if unusable := int(np.sum(values <= 0)):
                detail = (
                    f"{counted(unusable, 'forecast')} of '{name}' cannot be scored under "
                    f"{leads.title}, being zero. Such a row is left out for everyone."
                )
                notices.append(Notice("unusable_forecasts", detail))
    return notices
