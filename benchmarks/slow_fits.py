"""Rolling refits of the models that cost most: APARCH, the long memories and exact SV."""

from app.volatility import warm_up
from benchmarks.harness import Finding, KnownMiss
from benchmarks.refits import LAWS, against_peer, arch_refit, describe, seconds_per_refit, series
from tests.volatility.likelihood.helpers import build

# Why some targets are missed.
CUSPS = "with delta below 1 the likelihood has many cusps, and each refit tries 48"
RIVALS = "where clustering is weak, rival maxima are sought often, over 1,000 lags"
APARCH_FLOORS = {"normal": 10, "student_t": 37, "skew_t": 34, "ged": 36}
FIGARCH_FLOORS = {"normal": 9.3, "student_t": 7.6, "skew_t": 10, "ged": 6.8}


def timed(model, at_most=None, length=100):
    times = {name: seconds_per_refit(model, r, 1, length) * 1e3 for name, r in series().items()}
    worst, detail = max(times.values()), ", ".join(f"{k} {t:.2f}" for k, t in times.items())
    target, met = (f"≤ {at_most} ms", worst <= at_most) if at_most else ("", None)
    return Finding(f"{describe(model)}: one refit", f"{worst:.2f} ms", target, met, detail)


def run():
    warm_up()
    for law in LAWS:
        model = build("aparch", distribution={"kind": law})
        known = KnownMiss(CUSPS, APARCH_FLOORS[law])
        yield against_peer(model, "arch", arch_refit, series(), 50, chunks=1, known=known)
    for law in LAWS:
        model = build("figarch", truncation=1000, distribution={"kind": law})
        known = KnownMiss(RIVALS, FIGARCH_FLOORS[law])
        yield against_peer(model, "arch", arch_refit, series(), 20, chunks=1, known=known)
    yield timed(build("ks_garch"), length=250)
    yield timed(build("fiegarch", truncation=1000))
    yield timed(build("sv", likelihood="exact"), 50)
