"""What to do about a comparison, in a form that a program can read."""

from typing import Literal

from app.definition import Record

DecisionStatus = Literal[
    "clear_winner", "no_clear_winner", "depends_on_loss", "all_rejected", "check_input", "untested"
]


class Regret(Record):
    """How much worse than the best of the compared forecasts one of them could be."""

    loss: str
    """The title of the loss by which the regret is measured."""
    upper: float
    """With confidence 1 - `level`, the forecast's expected loss exceeds the best forecast's by at
    most this, in the unit of the loss. It is 0 for a forecast that is shown to be best."""
    relative: float | None
    """The bound as a share, so that 0.04 is 4%. Under `qlike` it is the constant overstatement of
    the true volatility that would cost as much. Under another loss it is a share of the lowest
    mean loss, or null if the loss can be negative."""

    @property
    def size(self) -> str:
        """The bound as people read it, on the scale that `scale` names."""
        if self.relative is None:
            return f"{self.upper:.2g}"
        share = self.relative
        return f"{share:,.0%}" if share >= 0.1 else f"{100 * share:.2g}%"

    @property
    def scale(self) -> str:
        if self.relative is None:
            return "in the unit of the loss"
        if self.loss == "qlike":
            return "as the error in volatility that would cost as much"
        return "as a share of the lowest mean loss"


class Decision(Record):
    """Which forecast to use, and which not to. `verdict` is this in words."""

    status: DecisionStatus
    """`clear_winner`: one forecast is shown to have the lowest loss. `no_clear_winner`: none is.
    `depends_on_loss`: each is beaten under one loss or another. `all_rejected`: every VaR forecast
    fails its backtests. `check_input`: a grave warning puts the ranking in doubt. `untested`: too
    few rows, or one forecast alone."""
    use: str | None
    """The winner, or else the contender that leads under the first deciding loss. Null unless
    `status` is `clear_winner` or `no_clear_winner`."""
    contenders: list[str]
    """Those that could be the best, in their order under the first deciding loss."""
    ruled_out: list[str]
    """All the others: shown to be worse than a rival, or rejected by their backtests."""
    basis: Literal["loss", "backtests"] | None = None
    """Why `use` was chosen. `loss`: its loss is the lowest of those not beaten. `backtests`: it is
    the only contender that passes the backtests, or a rival with a lower loss fails them. Null
    when `use` is."""
    regret: Regret | None = None
    """How much worse than the best forecast `use` could be, under the first deciding loss. Null
    when `use` is, when a forecast is set aside, and in a monitor."""
    set_aside: list[str] | None = None
    """The forecasts that a blocking warning puts in doubt, where the others could be decided on
    without them. They stand last in `contenders`, and there is then no clear winner. Null when
    there are none."""
