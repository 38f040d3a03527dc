"""The rows on which a backtest could not test a VaR or an ES, and what they would have shown."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.phrases import counted, var_title
from app.services.backtest.timeline import Timeline
from app.services.inputs.var_forecasts import VarForecast
from app.services.scoring.backtests.untested import untested_breaches


def early_breaches(
    timeline: Timeline, supplied: Sequence[VarForecast], returns: Floats
) -> Iterator[Notice]:
    """A caller's VaR forecast can fail on the rows that the models spend learning."""
    returns = returns[: timeline.first]
    for whole in supplied:
        own = whole.at(slice(timeline.first))
        if found := untested_breaches(own, returns, np.isnan(own.value_at_risk), timeline.horizon):
            rows = int(np.sum(~np.isnan(returns + own.value_at_risk)))
            detail = (
                f"The {var_title(own.probability)} of '{own.name}' is breached on "
                f"{len(found[1]):,} of the {rows:,} rows in the first window, where "
                f"{rows * own.probability:.3g} were to be expected. The tests leave those rows "
                "out. To test all its rows, set `default_models` to false and send no `models`."
            )
            notice = replace(found[0], code="early_breaches", detail=detail)
            yield timeline.study.observations.placed(notice, timeline.rows[found[1]])


def shortfall_gaps(timeline: Timeline, fitted: Sequence[VarForecast]) -> Iterator[Notice]:
    """A model's tail can be too heavy to have a mean."""
    observations = timeline.study.observations
    for own in fitted:
        shortfall = own.expected_shortfall
        subject = f"At horizon {timeline.horizon}, the {var_title(own.probability)} of '{own.name}'"
        if shortfall is None:
            detail = f"{subject} lacks a finite ES on too many rows for its ES to be tested."
            yield Notice("shortfall_not_finite", detail)
        elif len(gaps := np.flatnonzero(np.isnan(shortfall) & ~np.isnan(own.value_at_risk))):
            detail = (
                f"{subject} has no finite ES on {counted(len(gaps), 'row')}, the first "
                f"{observations.named(timeline.rows[gaps[0]])}. Those rows are left "
                "out of the tests for every forecast at this probability. The others are tested."
            )
            yield observations.placed(Notice("shortfall_not_finite", detail), timeline.rows[gaps])
