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
    """`upper` as a share, so that 0.04 is 4%. Under `qlike` it is the constant overstatement of the
    true volatility that would cost as much. Under another loss it is a share of the lowest mean
    loss, or null if the loss can be negative."""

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
    """Which forecast to use, and which not to. The result's `verdict` says the same in words."""

    status: DecisionStatus
    """The outcome of the comparison. `clear_winner`: one forecast is shown to have the lowest loss.
    `no_clear_winner`: no forecast is shown to. `depends_on_loss`: every forecast is beaten under
    some loss. `all_rejected`: every VaR forecast fails its backtests. `check_input`: a blocking
    warning puts the ranking in doubt. `untested`: there are too few rows, or only one forecast."""
    use: str | None
    """The name of the forecast to use: the winner, or else the contender that leads under the first
    deciding loss. It is null unless `status` is `clear_winner` or `no_clear_winner`."""
    contenders: list[str]
    """The forecasts that could be the best, in their order under the first deciding loss."""
    ruled_out: list[str]
    """The forecasts that are shown to be worse than a rival, or that fail their backtests."""
    basis: Literal["loss", "backtests"] | None = None
    """Why the forecast in `use` was chosen. `loss`: it has the lowest loss among the unbeaten
    forecasts. `backtests`: it is the only contender that passes the backtests, or a rival with a
    lower loss fails them. It is null when `use` is null."""
    regret: Regret | None = None
    """How much worse than the best forecast the one in `use` could be, under the first deciding
    loss. It is null when `use` is null, when a forecast is set aside, and in a monitor."""
    set_aside: list[str] | None = None
    """The forecasts that a blocking warning puts in doubt, where the others could be decided on
    without them. They stand last in `contenders`, and there is then no clear winner. Null when
    there are none."""
