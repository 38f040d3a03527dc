"""Warnings that a series is not read as its name says it should be."""

import re
from collections.abc import Iterator

from app.errors import Notice
from app.ingest.wording import quoted
from app.schemas.backtest import BacktestRequest
from app.schemas.data import DataRequest
from app.services.inputs.patterns import FORECAST_LISTS, chief_field, column_of

# As in `garch h3` from a long table, arch's `h.3` and rugarch's `T+3`.
_HORIZON = re.compile(
    r"(?<![a-z0-9])(?:h[._]?|t\+|horizon[ ._]?)0*([1-9][0-9]{0,2})(?![a-z0-9]|\.[0-9])",
    re.IGNORECASE,
)


def other_horizon(name: str, horizon: int, noun: str = "forecast") -> Iterator[Notice]:
    """A forecast, or its column, that is named for a horizon at which it is not scored."""
    named = [int(each) for each in _HORIZON.findall(name)]
    if named and horizon not in named:
        yield Notice(
            "named_for_other_horizon",
            f"The {noun} {quoted(name)} is named for horizon {named[-1]}, but is scored at horizon "
            f"{horizon}, so its ranking and tests may be wrong. Set `horizon: {named[-1]}` in the "
            "request or in a new monitor. Where a request has `horizons`, add it to those and set "
            "it on the forecast. If the values are dated by the row on which they were made, set "
            f"`lag: {named[-1]}` too.",
        )


def column_warnings(request: DataRequest, default_horizon: int) -> Iterator[Notice]:
    """What only the names of a request's columns can show, once its patterns are expanded."""
    yield from _losses_as_returns(request)
    for entry in (entry for field in FORECAST_LISTS for entry in getattr(request, field, ())):
        horizon = getattr(request, "horizon", default_horizon)
        if isinstance(request, BacktestRequest):
            horizon = request.horizon_of(entry)
        # The forecast's own name is checked with its values, on every route.
        if not any(other_horizon(entry.name, horizon)):
            column = column_of(getattr(entry, chief_field(entry)))
            yield from other_horizon(column, horizon, "column")


def _losses_as_returns(request: DataRequest) -> Iterator[Notice]:
    name = column_of(request.returns)
    words = set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    is_loss = words & {"loss", "losses"} and not words & {"profit", "profits", "gain", "gains"}
    if is_loss and "outcome_sign" not in request.model_fields_set:
        yield Notice(
            "looks_like_losses",
            f"The column {quoted(name)} was read as returns, in which a positive value is a gain. "
            "If its positive values are losses, VaR is about the wrong tail: set "
            '`outcome_sign: "loss"`. If they are gains, set `outcome_sign: "return"`.',
        )
