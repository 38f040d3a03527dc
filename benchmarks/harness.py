"""Timing and reporting that every benchmark shares."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """One measured figure beside its target. `met` is None where there is no target."""

    work: str
    measured: str
    target: str = ""
    met: bool | None = None
    detail: str = ""
    known: str = ""
    """Why the target is known to be missed. The miss is then printed, but fails no run."""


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
    )
