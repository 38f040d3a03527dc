"""Scoring: the bootstrap against arch, a whole evaluation against a script, and growth."""

import json
import time
import tracemalloc
from functools import partial
from itertools import combinations

import httpx
import numpy as np
import statsmodels.api as sm
from arch.bootstrap import MCS, SPA
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import diebold_mariano_test

from app.inference.confidence_set import confidence_set_p_values
from app.inference.resampling import Resamples, block_length
from app.inference.superior_ability import superior_ability
from app.inference.ties import find_ties
from app.schemas.evaluation import EvaluationRequest
from app.schemas.standings import DEFAULT_RESAMPLES
from app.services.evaluation import evaluate
from benchmarks.harness import Finding, duration, fastest, speedup
from benchmarks.service import serving
from tests.support import garch_path

ROWS = 2500


def contest(rows, count):
    """Returns, and noisy copies of their true variance."""
    returns, truth = garch_path(rows)
    noise = np.random.default_rng(1).standard_normal((count, rows))
    return returns, truth * np.exp(np.linspace(0.2, 0.3, count)[:, None] * noise)


def request_body(returns, forecasts):
    entries = [{"name": f"f{i}", "values": values.tolist()} for i, values in enumerate(forecasts)]
    return {"returns": returns.tolist(), "forecasts": entries}


def qlike(actual, forecast):
    return np.log(forecast) + actual / forecast


def squared_error(actual, forecast):
    return (actual - forecast) ** 2


def arch_set(losses, draws):
    test = MCS(losses.T, 0.05, reps=draws, seed=0)
    test.compute()
    return test.pvalues.sort_index()["Pvalue"].to_numpy()


def arch_spa(losses, draws):
    test = SPA(losses[-1], losses[:-1].T, reps=draws, seed=0)
    test.compute()
    return test.pvalues["consistent"]


def our_set(losses, draws):
    resamples = Resamples.draw(ROWS, block_length(ROWS, 1), draws, seed=0)
    return confidence_set_p_values(losses, find_ties(losses), resamples)


def our_spa(losses, draws):
    resamples = Resamples.draw(ROWS, block_length(ROWS, 1), draws, seed=0)
    return superior_ability(losses, len(losses) - 1, find_ties(losses), resamples).consistent


def bootstraps():
    returns, forecasts = contest(ROWS, 20)
    losses = qlike(returns**2, forecasts)
    for name, ours, peer in (("Confidence set", our_set, arch_set), ("SPA", our_spa, arch_spa)):
        our_time, found = fastest(partial(ours, losses, 5000), 5)
        peer_time, expected = fastest(partial(peer, losses, 5000), 2)
        gap = f"p-values within {np.max(np.abs(found - expected)):.3f}"
        work = f"{name}, 2,500 rows × 20, 5,000 resamples, against arch"
        yield speedup(work, our_time, peer_time, 10, gap)


def script(returns, forecasts):
    """A default evaluation as one would write it with statsmodels and arch."""
    actual, found = returns**2, []
    for loss in (qlike, squared_error):
        tests = [
            diebold_mariano_test(actual, first, second, criterion=loss, harvey_adj=True)
            for first, second in combinations(forecasts, 2)
        ]
        losses = loss(actual, forecasts)
        found += [multipletests([test.pvalue for test in tests], method="holm")[1]]
        found += [arch_set(losses, DEFAULT_RESAMPLES), arch_spa(losses, DEFAULT_RESAMPLES)]
    for forecast in forecasts:
        model = sm.OLS(actual, sm.add_constant(forecast))
        fit = model.fit(cov_type="HAC", cov_kwds={"maxlags": 14})
        found += [
            fit.wald_test((np.eye(2), [0, 1]), scalar=True),
            stats.describe(actual - forecast),
        ]
    return found


def through_http():
    returns, forecasts = contest(ROWS, 5)
    with serving(workers=1) as url, httpx.Client(base_url=url, trust_env=False) as client:

        def post(**options):
            content = json.dumps(request_body(returns, forecasts) | options)
            headers = {"content-type": "application/json"}
            reply = client.post("/v1/evaluations", content=content, headers=headers)
            return reply.raise_for_status().json()["result"]

        our_time, _ = fastest(post, 7)
        result = post(dm={"variance": "newey_west"})
    peer_time, found = fastest(partial(script, returns, forecasts))
    adjusted = [pair["holm_p_value"] for pair in result["scores"][0]["comparisons"]]
    np.testing.assert_allclose(adjusted, found[0], rtol=1e-6)
    work = "Default evaluation, 2,500 rows × 5, by HTTP and stored, against statsmodels and arch"
    yield speedup(work, our_time, peer_time, 3, "the same Holm p-values with `newey_west`")


def cost(rows, count):
    """Seconds and peak bytes of a default evaluation."""
    work = partial(evaluate, EvaluationRequest.model_validate(request_body(*contest(rows, count))))
    seconds, _ = fastest(work, clock=time.process_time)
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak


def growth():
    base_seconds, base_peak = cost(ROWS, 5)
    for rows, count in ((25_000, 5), (ROWS, 100)):
        seconds, peak = cost(rows, count)
        allowed = rows * count / (ROWS * 5)
        for what, ratio, detail in (
            ("Time", seconds / base_seconds, duration(seconds)),
            ("Memory", peak / base_peak, f"{peak / 1e6:.0f} MB"),
        ):
            work = f"{what} of an evaluation, {rows:,} rows × {count} over 2,500 × 5"
            yield Finding(work, f"{ratio:.1f}×", f"≤ {allowed:g}×", ratio <= allowed, detail)


def run():
    yield from bootstraps()
    yield from through_http()
    yield from growth()
