"""How often the tests of VaR and ES reject a correct model, and a wrong one, at a nominal 5%.

`python -m benchmarks risk_size` holds the rates to their targets.
`python -m benchmarks.risk_size` prints every rate as a Markdown table.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from app.schemas.standings import DEFAULT_RESAMPLES
from app.services.inputs.var_forecasts import VarForecast
from app.services.scoring.backtests.breaches import BreachTests
from benchmarks.harness import Finding

LEVEL = 0.05
NEW_TESTS = ["Duration", "Shortfall", "Z2", "Du-Escanciano", "Berkowitz"]
COLUMNS = ["Kupiec", "Independence", "DQ", *NEW_TESTS, "Not green", "Decision"]


@dataclass(frozen=True)
class Design:
    """GARCH(1,1) returns, or their overlapping sums, and a forecast of them."""

    forecast: str
    rows: int
    probability: float
    trials: int
    degrees: float | None = None
    """Of the shocks' t law. They are normal without."""
    horizon: int = 1

    @property
    def label(self):
        shocks = f", t({self.degrees:g})" if self.degrees else ""
        summed = f", {self.horizon}-row sums" if self.horizon > 1 else ""
        return f"{self.forecast}: {self.rows:,}, {self.probability:.1%}{shocks}{summed}"


CORRECT = [
    Design("Correct", 250, 0.01, 2000),
    Design("Correct", 1000, 0.01, 2000),
    Design("Correct", 250, 0.025, 2000, degrees=4),
    Design("Correct", 1000, 0.025, 2000, degrees=4),
]
OVERLAPPING = [
    Design("Correct", 250, 0.01, 1000, horizon=10),
    Design("Correct", 1000, 0.01, 1000, horizon=10),
    Design("Correct", 1000, 0.05, 1000, degrees=4, horizon=10),
]
WRONG = [
    Design("20% low", 250, 0.01, 300),
    Design("20% low", 1000, 0.01, 300, horizon=10),
    Design("Constant", 1000, 0.025, 300),
    Design("Normal", 1000, 0.025, 300, degrees=4),
]


def law(degrees):
    return stats.t(degrees, scale=np.sqrt(1 - 2 / degrees)) if degrees else stats.norm()


def garch_paths(generator, count, rows, degrees):
    """Returns and variances with omega 0.05, alpha 0.08 and beta 0.87."""
    shocks = law(degrees).rvs((rows + 100, count), random_state=generator)
    variances = np.ones_like(shocks)
    for row in range(1, rows + 100):
        variances[row] = 0.05 + (0.08 * shocks[row - 1] ** 2 + 0.87) * variances[row - 1]
    return (np.sqrt(variances) * shocks)[100:].T, variances[100:].T


def one_row_samples(generator, design):
    returns, variances = garch_paths(generator, design.trials, design.rows, design.degrees)
    assumed = law(None if design.forecast == "Normal" else design.degrees)
    limit = assumed.isf(design.probability)
    shortfall = assumed.expect(lb=limit, conditional=True)
    spreads = np.ones_like(returns) if design.forecast == "Constant" else np.sqrt(variances)
    spreads *= 0.8 if design.forecast == "20% low" else 1
    pits = assumed.cdf(returns / spreads)
    for own, spread, pit in zip(returns, spreads, pits, strict=True):
        yield own, VarForecast("VaR", design.probability, limit * spread, shortfall * spread, pit)


def summed_samples(generator, design):
    """Sums of independent shocks, whose true law is that of all the trials' sums together."""
    shape = design.trials, design.rows + design.horizon
    walks = law(design.degrees).rvs(shape, random_state=generator).cumsum(axis=1)
    sums = walks[:, design.horizon :] - walks[:, : -design.horizon]
    assumed = np.sort(sums, axis=None) * (0.8 if design.forecast == "20% low" else 1)
    tail = -assumed[: int(len(assumed) * design.probability)]
    limits = np.full(design.rows, tail[-1]), np.full(design.rows, tail.mean())
    for own in sums:
        yield (
            own,
            VarForecast(
                "VaR", design.probability, *limits, np.searchsorted(assumed, own) / len(assumed)
            ),
        )


def rates(design):
    """The share of trials in which each column rejects. A test that cannot run does not."""
    samples = one_row_samples if design.horizon == 1 else summed_samples
    rejections = []
    for returns, forecast in samples(np.random.default_rng(0), design):
        setting = design.probability, design.horizon, design.horizon > 1
        tests = BreachTests(returns, np.arange(design.rows), *setting, LEVEL, DEFAULT_RESAMPLES, 0)
        found = tests.backtest(forecast)
        p_values = [
            *(found.kupiec.finite_sample_p_value, found.independence.p_value),
            *(found.dynamic_quantile.finite_sample_p_value, found.duration.p_value),
            *(found.shortfall.p_value, found.acerbi_szekely.p_value),
            *(found.du_escanciano.p_value, found.berkowitz.p_value),
        ]
        alarms = [found.traffic_light.zone != "green", bool(found.faults)]
        rejections.append([p is not None and p < LEVEL for p in p_values] + alarms)
    return dict(zip(COLUMNS, np.mean(rejections, axis=0).tolist(), strict=True))


def run():
    for design in CORRECT + OVERLAPPING[1:2]:
        found, trials = rates(design), f"{design.trials:,} trials"
        if design.horizon == 1:
            new = [found[test] for test in NEW_TESTS]
            yield Finding(
                f"Size of five tests. {design.label}",
                f"{min(new):.1%} to {max(new):.1%}",
                "2% to 7%",
                min(new) >= 0.02 and max(new) <= 0.07,
                ", ".join(f"{test} {found[test]:.1%}" for test in NEW_TESTS),
            )
        rate, most = found["Decision"], 0.06 if design.horizon == 1 else 0.05
        work = f"Size of the decision. {design.label}"
        yield Finding(work, f"{rate:.1%}", f"≤ {most:.0%}", rate <= most, trials)


if __name__ == "__main__":
    print(f"| Forecast: rows, tail | {' | '.join(COLUMNS)} |\n|{' --- |' * (1 + len(COLUMNS))}")
    for design in CORRECT + OVERLAPPING + WRONG:
        cells = [f"{100 * rate:.1f}" for rate in rates(design).values()]
        print(f"| {design.label} | {' | '.join(cells)} |", flush=True)
