"""Rolling refits of the quicker models, against warm-started loops over arch and scivol."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scivol

from app.volatility import warm_up
from benchmarks.harness import Finding, KnownMiss
from benchmarks.refits import (
    CHUNK,
    LAWS,
    WINDOW,
    against_peer,
    arch_refit,
    chunk_starts,
    describe,
    seconds_per_refit,
    series,
)
from tests.support import public_data
from tests.volatility.likelihood.helpers import Fitted, build
from tests.volatility.likelihood.peers import quietly

SCIVOL_MODELS = {"garch": scivol.GARCH, "gjr": scivol.GJRGARCH, "egarch": scivol.EGARCH}
SCIVOL_LAWS = {
    "normal": scivol.Normal,
    "student_t": scivol.StudentT,
    "skew_t": scivol.SkewT,
    "ged": scivol.GED,
}
# scivol starts its recursions a little differently, so its maximum is the same only within this.
SAME_MAXIMUM = 0.5
# Why some targets are missed.
RIVALS = "at about the target where clustering is weak, as rival maxima are sought often"
DEAR = "the density is dear and nearly kinked, and weak clustering takes more searches"
UNSTABLE = "windows whose best filter is not invertible are searched twice"
SERIAL = f"each row waits on the last one's exponential, and {UNSTABLE}"
MISSES_AGAINST_ARCH = {
    ("arch", "skew_t"): KnownMiss(RIVALS, 43),
    ("garch", "skew_t"): KnownMiss(RIVALS, 45),
    ("arch", "ged"): KnownMiss(DEAR, 27),
    ("garch", "ged"): KnownMiss(DEAR, 21),
    ("gjr", "ged"): KnownMiss(DEAR, 27),
    ("egarch", "normal"): KnownMiss(SERIAL, 15),
    ("egarch", "student_t"): KnownMiss(SERIAL, 9.3),
    ("egarch", "skew_t"): KnownMiss(SERIAL, 11),
    ("egarch", "ged"): KnownMiss(SERIAL, 9.3),
}
MISSES_AGAINST_SCIVOL = {
    ("egarch", "normal"): KnownMiss(UNSTABLE, 3.2),
    ("egarch", "skew_t"): KnownMiss(UNSTABLE, 3.2),
    ("egarch", "ged"): KnownMiss(UNSTABLE, 1.6),
}
SV_MISS = KnownMiss("on XOM it lies within noise of the target", 13, higher_is_better=False)


def scivol_refit(model, returns, start):
    parts = SCIVOL_MODELS[model.kind](1, 1) + SCIVOL_LAWS[model.distribution.kind]()
    with quietly():
        result = parts.fit(returns, initial_params=start)
    return result.params, result.log_likelihood


def against_scivol(kind, law):
    """With no mean, which is its fastest form."""
    model, alike = build(kind, mean="zero", distribution={"kind": law}), {}
    for name, returns in series().items():
        # Its GJR keeps alpha + gamma + beta below 1, which rules out many windows' maximum.
        for first in chunk_starts(returns, 2) + CHUNK // 2:
            sample = returns[first : first + WINDOW]
            ours = Fitted(model, sample).summary.log_likelihood
            if abs(scivol_refit(model, sample, None)[1] - ours) < SAME_MAXIMUM:
                alike[name] = returns
    if not alike:
        return Finding(f"{describe(model)}, against scivol", "", detail="it finds another maximum")
    known = MISSES_AGAINST_SCIVOL.get((kind, law))
    return against_peer(model, "scivol", scivol_refit, alike, 5, chunks=2, known=known)


def against_garch(title, model, data, chunks=3):
    """`data` maps a name to returns and the model's other inputs."""
    ratios = {
        name: seconds_per_refit(model, returns, chunks, **inputs)
        / seconds_per_refit(build("garch"), returns, chunks)
        for name, (returns, inputs) in data.items()
    }
    detail = ", ".join(f"{name} {ratio:.1f}×" for name, ratio in ratios.items())
    worst = max(ratios.values())
    work = f"{title}: time over GARCH's"
    return Finding(work, f"{worst:.1f}×", "≤ 10×", worst <= 10, detail, figure=worst)


def with_more_than_returns():
    table = pd.read_csv(public_data("oxfordman_spx.csv"))
    spy = pd.read_csv(public_data("spyreal.csv"))
    measured = {
        "S&P 500": (100 * table.open_to_close.to_numpy(), 1e4 * table.rv5.to_numpy()),
        "SPY": (100 * spy.SPY_OC.to_numpy(), 100 * spy.SPY_RK.to_numpy()),
    }
    data = {
        name: (returns, {"measure": x, "regressors": {"x": np.r_[x[0], x]}})
        for name, (returns, x) in measured.items()
    }
    yield against_garch("Realized GARCH", build("realized_garch"), data)
    yield against_garch("GARCH with a regressor", build("garch", regressors=["x"]), data)


def run():
    warm_up()
    for kind in ("garch", "arch", "gjr", "egarch"):
        for law in LAWS:
            at_least = 100 if (kind, law) == ("garch", "normal") else 50
            model = build(kind, distribution={"kind": law})
            known = MISSES_AGAINST_ARCH.get((kind, law))
            yield against_peer(model, "arch", arch_refit, series(), at_least, known=known)
    for kind in SCIVOL_MODELS:
        for law in LAWS:
            yield against_scivol(kind, law)
    noise = {"white noise": np.random.default_rng(0).standard_normal(2500)}
    for kind in ("garch", "gjr"):
        yield against_peer(build(kind), "arch", arch_refit, noise, 10)
    sv = against_garch("SV", build("sv"), {name: (r, {}) for name, r in series().items()})
    yield replace(sv, known=SV_MISS)
    yield from with_more_than_returns()
