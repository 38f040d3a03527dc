"""What to do about a comparison, in a form that a program can read."""

from typing import Literal

from app.definition import Record

DecisionStatus = Literal[
    "clear_winner", "no_clear_winner", "depends_on_loss", "all_rejected", "check_input", "untested"
]


class Decision(Record):
    """Which forecast to use, and which not to. `verdict` is this in words."""

    status: DecisionStatus
    """`clear_winner`: one forecast is shown to be best. `no_clear_winner`: several could be.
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
