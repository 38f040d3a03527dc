"""Timing and reporting that every benchmark shares."""

import math
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class KnownMiss:
    """Why a target is missed, and how bad the figure may get before the miss fails a run."""

    reason: str
    floor: float
    higher_is_better: bool = True

    def allows(self, figure):
        return figure >= self.floor if self.higher_is_better else figure <= self.floor

    def __str__(self):
        return f"{self.reason} (floor {'≥' if self.higher_is_better else '≤'} {self.floor:g})"


@dataclass(frozen=True)
class Finding:
    """One measured figure beside its target. `met` is None where there is no target."""

    work: str
    measured: str
    target: str = ""
    met: bool | None = None
    detail: str = ""
    known: KnownMiss | None = None
    figure: float = math.nan
    """What was measured, as the number that is held to a known miss's floor."""

    @property
    def fails(self):
        missed = self.met is not None and not self.met
        return missed and not (self.known and self.known.allows(self.figure))

    @property
    def verdict(self):
        if self.met is None or self.met:
            return "yes" if self.met else ""
        if not self.known:
            return "**no**"
        return f"**no**, {'**worse than known**' if self.fails else 'known'}: {self.known}"


def fastest(work, repeats=3, clock=time.perf_counter):
    """The least time that `work` takes over several calls, and its last result."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = work()
        times.append(clock() - start)
    return min(times), result


def duration(seconds):
    if seconds < 1e-3:
        return f"{seconds * 1e6:.0f} µs"
    return f"{seconds * 1e3:.0f} ms" if seconds < 1 else f"{seconds:.2f} s"


def speedup(work, ours, peer, at_least, detail=""):
    """How many times faster we are than the peer, given both times in seconds."""
    times = f"{duration(ours)} against {duration(peer)}"
    return Finding(
        work,
        f"{peer / ours:.1f}×",
        f"≥ {at_least:g}×",
        peer / ours >= at_least,
        f"{times}; {detail}" if detail else times,
        figure=peer / ours,
    )
