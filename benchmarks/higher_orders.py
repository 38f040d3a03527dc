"""Rolling refits of GARCH(2,3) against arch, and of EGARCH against release 0.1."""

import time

from app.volatility import warm_up
from benchmarks.harness import Finding, KnownMiss, duration
from benchmarks.refits import CHUNK, arch_refit, peer_seconds, series
from benchmarks.release import against_release
from tests.volatility.likelihood.helpers import build, history, rolling

WINDOWS, FIRST = (1000, 1734), 400
RETRIED = KnownMiss("each of 13 starts is retried every fourth row, to find rival maxima", 13)
SEARCHED = KnownMiss("it seeks rival maxima more often than release 0.1 did", 0.6)

EGARCH_REFITS = """
from functools import partial
import numpy as np
from pydantic import TypeAdapter
from app.volatility import AnyModel
from app.volatility.model import History, Windows
model, works = TypeAdapter(AnyModel).validate_python({"kind": "egarch"}), []
for returns, window in given["cases"]:
    returns, starts = np.array(returns), np.array(given["starts"])
    data = History(returns, returns**2)
    works.append(partial(model.estimate, data, Windows(starts, starts + window)))
"""


def lowest(work, times, at_least, known):
    """`times` maps the name of each case to our seconds and the peer's."""
    ratio = min(theirs / ours for ours, theirs in times.values())
    detail = "; ".join(
        f"{name} {theirs / ours:.2f}× ({duration(ours)})" for name, (ours, theirs) in times.items()
    )
    return Finding(work, f"{ratio:.2f}×", f"≥ {at_least}×", ratio >= at_least, detail, known, ratio)


def cases():
    return {f"{name} at {w:,}": (r, w) for w in WINDOWS for name, r in series().items()}


def garch(length=CHUNK):
    model, times = build("garch", arch_lags=2, garch_lags=3), {}
    for name, (returns, window) in cases().items():
        began = time.process_time()
        model.estimate(history(returns), rolling(window, range(FIRST, FIRST + length)))
        ours = (time.process_time() - began) / length
        times[name] = ours, peer_seconds(model, arch_refit, returns, FIRST + length // 2, window)
    return lowest("GARCH(2,3): refits against arch", times, 20, RETRIED)


def egarch(length=CHUNK, repeats=4):
    given = {
        "cases": [(returns.tolist(), window) for returns, window in cases().values()],
        "starts": list(range(FIRST, FIRST + length)),
    }
    seconds = against_release("0.1.0", EGARCH_REFITS, given, len(cases()), repeats) / length
    times = dict(zip(cases(), seconds.T, strict=True))
    return lowest("EGARCH: refits against release 0.1", times, 1, SEARCHED)


def run():
    warm_up()
    yield garch()
    yield egarch()
