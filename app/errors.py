"""Errors and warnings that carry a stable code."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self, SupportsInt


class VolscoreError(Exception):
    """A failure that the caller can act on.

    `detail` says what is wrong, where, and what to do. `pointer` is the JSON pointer of the
    field at fault, empty when no single field is.
    """

    def __init__(self, code: str, detail: str, pointer: str = "") -> None:
        # Passing all three up lets the error cross a process boundary whole.
        super().__init__(code, detail, pointer)
        self.code = code
        self.detail = detail
        self.pointer = pointer

    def __str__(self) -> str:
        return self.detail


class InvalidInputError(VolscoreError):
    """The input is well formed, but no right answer can be given for it."""


class NotFoundError(VolscoreError):
    """The caller has nothing by that name."""


class ConflictError(VolscoreError):
    """The thing exists, but its state does not allow this."""


class TooLargeError(VolscoreError):
    """A body or file is over a stated limit."""


class OverrunError(VolscoreError):
    """Work was stopped at its limit, which its estimate had been within."""

    @classmethod
    def of(cls, seconds: float, setting: str) -> "OverrunError":
        return cls(
            "time_limit_exceeded",
            f"This run was stopped at the limit of {seconds:,g} s of one core ({setting}). It "
            "took longer than its size suggested, as happens when a model is hard to fit to the "
            "data. Ask for fewer models, refits or paths, or split it into several runs.",
        )


class BusyError(VolscoreError):
    """The caller has too much work in hand, and may try again later."""


class OverloadedError(BusyError):
    """The service as a whole has too much work in hand, whoever sent it."""


class SetupError(Exception):
    """The service cannot start as configured. The message is for the operator."""


@dataclass(frozen=True)
class Subject:
    """One forecast among those of a run. `probability` is present for a VaR forecast."""

    name: str
    horizon: int | None = None
    """None for a model, which forecasts at every horizon and probability."""
    probability: float | None = None


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result."""

    code: str
    detail: str
    rows: tuple[int, ...] = ()
    """The input rows that it is about, if it is about particular ones."""
    dates: tuple[str, ...] = ()
    subject: Subject | None = None
    """The forecast that it is about. A warning with none bears on every decision of its run."""
    blocks_decision: bool = False
    """Whether a decision was withheld because of it. The run that decides sets this."""

    def at(self, rows: Iterable[SupportsInt], dates: Sequence[str] | None) -> Self:
        """The same warning, about these rows of a series with these dates."""
        own = tuple(map(int, rows))
        return replace(self, rows=own, dates=tuple(dates[row] for row in own) if dates else ())
