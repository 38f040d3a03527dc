"""What looks wrong with a monitor's data, and where its guarantee is weak."""

from dataclasses import replace

import numpy as np

from app.errors import InvalidInputError, Notice
from app.inference.running_lead import CAUTIOUS_LAGS, LARGEST_LOSS, lead_path
from app.losses import Linex, Loss, Mse, MseProp, Quadquad, Robust
from app.phrases import counted, in_words, percent
from app.schemas.evaluation import ScoringOptions
from app.schemas.monitor import MonitorRequest
from app.schemas.monitor_state import MonitorState
from app.services.inputs.checks import Inputs
from app.services.monitor.alignment import Aligned
from app.services.monitor.comparison import SequentialComparison
from app.services.scoring.decision import can_block
from app.services.scoring.loss_warnings import loss_warnings
from app.services.scoring.sample import ScoredSample

_ALWAYS_CHECKED, _CHECKED_EVERY = 250, 10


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
        actual = data.actuals.of(definition.target)
        notices = loss_warnings(options, proxy, definition.horizon, actual)
    if len(data.forecasts) < 2 or not level_is_unsafe(definition.loss, definition.target):
        return notices
    detail = (
        f"A few extreme rows decide {definition.loss.title} on this target. If returns have fat "
        f"tails, equal forecasts are separated more often than {percent(definition.level)} of the "
        "time, and one crash can undo a lead of years. qlike and linlin keep their level."
    )
    return [*notices, Notice("level_not_held", detail)]


def checked_inputs(inputs: Inputs, earlier: MonitorState | None, first_changed: int) -> Inputs:
    """Every new row is checked. A long history that was clean is gone over only now and then."""
    rows = inputs.observations.rows
    if (
        earlier is None
        or rows <= _ALWAYS_CHECKED
        or rows // _CHECKED_EVERY > earlier.rows // _CHECKED_EVERY
        or any(warning.rows or can_block(warning.code) for warning in earlier.warnings)
    ):
        return inputs
    latest = replace(inputs, since=min(first_changed, earlier.rows - 1))
    return inputs if latest.warnings else latest


def _level_noise(leads: SequentialComparison, sample: ScoredSample, pair: list[int]) -> float:
    """The variance that a rescaled proxy's level adds to a pair's gap, over the gap's square."""
    if sample.level_errors is None:
        return 0.0
    two = replace(sample, names=[sample.names[i] for i in pair], forecasts=sample.forecasts[pair])
    try:
        losses = two.where(np.isin(sample.rows, leads.rows[leads.skipped(*pair) :])).losses(
            leads.loss, "/loss"
        )
    except InvalidInputError:
        return 0.0  # An overflow has its own warning.
    if losses.level_noise is None:
        return 0.0
    shares = np.diff(losses.level_noise, axis=0) / np.diff(losses.own, axis=0).sum()
    # A level that is found as the rows come has twice the variance of one found at the end.
    return 2 * leads.definition.summed * float(np.sum(shares**2))


def lead_notices(leads: SequentialComparison, data: Aligned, sample: ScoredSample) -> list[Notice]:
    notices, count = [], len(leads.rows)
    if count and leads.names and leads.losses.max() >= LARGEST_LOSS:
        row = leads.rows[(leads.losses >= LARGEST_LOSS).any(axis=0).argmax()]
        detail = (
            f"{leads.title} overflows in {data.observations.named(row)}, and is capped there. "
            "That row now decides the ranking, and no lead over it can be shown. Use a milder loss."
        )
        notices.append(data.observations.placed(Notice("loss_overflow", detail), [row]))
    doubtful = []
    for (first, second), side in zip(leads.pairs, leads.sides, strict=True):
        if count and side[-1]:
            skipped = leads.skipped(first, second)
            pair = leads.losses[first, skipped:], leads.losses[second, skipped:]
            cautious = lead_path(
                *pair, leads.definition.horizon, count - skipped - 1, CAUTIOUS_LAGS
            )
            # Squared shares of the lead that noise could make up.
            with np.errstate(divide="ignore"):
                noise = 1 / cautious[0] ** 2
            if leads.probability is None:
                noise += _level_noise(leads, sample, [first, second])
            if noise * leads.boundaries(first, second)[-1] ** 2 >= 1:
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
