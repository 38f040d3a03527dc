"""The tests of one VaR forecast."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TypeVar

import numpy as np
from scipy import special

from app.arrays import Floats, Ints, Mask
from app.inference import shortfall as shortfall_tests
from app.inference.berkowitz import berkowitz
from app.inference.duration import FEWEST_BREACHES, duration
from app.inference.dynamic_quantile import dynamic_quantile
from app.inference.scaling import is_constant
from app.inference.tail_risk import (
    bootstrap_mean_test,
    exact_kupiec_p_value,
    independence_statistic,
    kupiec_statistics,
)
from app.schemas.standings import Significance
from app.schemas.var_evaluation import (
    BreachTest,
    DurationTest,
    RiskBacktest,
    ShortfallMethod,
    ShortfallTest,
)
from app.services.inputs.var_forecasts import VarForecast
from app.services.scoring.backtests.basel import traffic_light
from app.services.scoring.backtests.faults import with_faults

Test = TypeVar("Test", bound=Significance)

# Samples that lie close together say much the same, so a long horizon needs no more.
MOST_SAMPLES = 10
_FEWEST_ROWS = 20
_FEWEST_TO_BOOTSTRAP = 5
_NO_SHORTFALL = "It needs an expected shortfall that is a loss on every row."
_NO_PIT = "It needs the forecast's `pit`."


@dataclass(frozen=True)
class BreachTests:
    """The returns that VaR forecasts are tested against, and how.

    Breaches of a correct VaR are independent only when they are a horizon apart, so the tests of
    dependence take such rows. The rest take every row, and allow for any overlap.
    """

    returns: Floats
    steps: Ints
    """Each row's place among the rows that a horizon counts."""
    probability: float
    horizon: int
    overlapping: bool
    level: float
    draws: int
    seed: int
    shortfall_method: ShortfallMethod = "auto"

    @property
    def overlap(self) -> int:
        """How many rows each return spans."""
        return self.horizon if self.overlapping else 1

    def spaced(self) -> Mask:
        """Rows a whole number of horizons before the last."""
        return np.asarray((self.steps[-1] - self.steps) % self.horizon == 0)

    def backtest(self, forecast: VarForecast) -> RiskBacktest:
        """The forecast lacks no VaR, and has no ES or a positive one on every row."""
        value_at_risk = forecast.value_at_risk
        breached = -self.returns > value_at_risk
        independence, coverage = self._markov(breached[self.spaced()])
        dynamic, sample = self._median(
            lambda rows: self._dynamic_quantile(breached[rows], value_at_risk[rows])
        )
        spells, _ = self._median(lambda rows: self._duration(breached[rows]))
        whole_law, _ = self._median(lambda rows: _berkowitz(forecast.at(rows).pit))
        tested = RiskBacktest(
            name=forecast.name,
            breaches=int(breached.sum()),
            expected_breaches=len(value_at_risk) * self.probability,
            kupiec=self._kupiec(breached),
            independence=independence,
            conditional_coverage=coverage,
            dynamic_quantile=dynamic,
            duration=spells,
            traffic_light=traffic_light(
                self.returns, value_at_risk, self.probability, self.horizon, self.overlapping
            ),
            shortfall=self._shortfall(value_at_risk, forecast.expected_shortfall),
            acerbi_szekely=self._acerbi_szekely(value_at_risk, forecast.expected_shortfall),
            berkowitz=whole_law,
            du_escanciano=self._du_escanciano(forecast.pit),
        )
        return with_faults(tested, breached[sample], self.horizon, self.level)

    def _kupiec(self, breached: Mask) -> BreachTest:
        """Overlapping returns make a horizon's worth of samples that each do not overlap.

        Any one would let the last date decide, so the worst is tested, with Bonferroni's factor.
        """
        sample_of = self.steps % self.overlap
        sizes = np.bincount(sample_of)
        counts = np.bincount(sample_of[breached], minlength=len(sizes))
        statistics = np.where(sizes, kupiec_statistics(counts, sizes, self.probability), -1)
        worst, samples = int(statistics.argmax()), int(np.count_nonzero(sizes))
        exact = exact_kupiec_p_value(int(counts[worst]), int(sizes[worst]), self.probability)
        return BreachTest(
            statistic=float(statistics[worst]),
            p_value=min(1.0, samples * float(special.chdtrc(1, statistics[worst]))),
            finite_sample_p_value=min(1.0, samples * exact),
        )

    def _markov(self, breached: Mask) -> tuple[Significance, Significance]:
        """Christoffersen's tests of independence and of conditional coverage."""
        if reason := _lacking(breached, 1):
            absent = Significance(statistic=None, p_value=None, reason=reason)
            return absent, absent
        markov = independence_statistic(breached)
        count = float(kupiec_statistics(int(breached.sum()), len(breached), self.probability))
        independence, coverage = (
            Significance(statistic=statistic, p_value=float(special.chdtrc(degrees, statistic)))
            for statistic, degrees in ((markov, 1), (markov + count, 2))
        )
        return independence, coverage

    def _dynamic_quantile(self, breached: Mask, value_at_risk: Floats) -> BreachTest:
        if reason := _lacking(breached, 1):
            return BreachTest(statistic=None, p_value=None, reason=reason)
        test = dynamic_quantile(breached, value_at_risk, self.probability, self.draws, self.seed)
        return BreachTest(**asdict(test))

    def _duration(self, breached: Mask) -> DurationTest:
        if reason := _lacking(breached, FEWEST_BREACHES):
            return DurationTest(statistic=None, p_value=None, reason=reason)
        return DurationTest(**asdict(duration(breached, self.draws, self.seed)))

    def _median(self, test: Callable[[Mask], Test]) -> tuple[Test, Mask]:
        """The test on whichever sample of rows a horizon apart gives the median p-value.

        Any one sample would let the last date decide. A sample that cannot be tested passes.
        """
        sample_of = (self.steps - self.steps[0]) % self.horizon
        present = np.unique(sample_of)
        chosen = present[:: -(-len(present) // MOST_SAMPLES)]
        tested = [(test(rows), rows) for rows in (sample_of == sample for sample in chosen)]
        tested.sort(key=lambda pair: _deciding_p_value(pair[0]))
        return tested[len(tested) // 2]

    def _shortfall(self, value_at_risk: Floats, shortfall: Floats | None) -> ShortfallTest:
        if shortfall is None:
            return ShortfallTest(statistic=None, p_value=None, reason=_NO_SHORTFALL)
        bootstrapped = self.shortfall_method == "bootstrap"
        breached = -self.returns > value_at_risk
        if bootstrapped and self.overlapping:
            breached &= self.spaced()
        ratios = -self.returns[breached] / shortfall[breached]
        mean_ratio = float(ratios.mean()) if len(ratios) else None
        if len(ratios) < (needed := _FEWEST_TO_BOOTSTRAP if bootstrapped else 1):
            reason = _too_few_breaches(needed)
        elif not bootstrapped:
            test = shortfall_tests.realised_shortfall(
                self.returns, value_at_risk, shortfall, self.probability, self.overlap
            )
            return ShortfallTest(**asdict(test), mean_ratio=mean_ratio)
        elif is_constant(ratios):
            reason = "Every breach is the same multiple of its expected shortfall."
        else:
            test = bootstrap_mean_test(ratios - 1, self.draws, self.seed)
            return ShortfallTest(**asdict(test), mean_ratio=mean_ratio)
        return ShortfallTest(statistic=None, p_value=None, reason=reason, mean_ratio=mean_ratio)

    def _acerbi_szekely(self, value_at_risk: Floats, shortfall: Floats | None) -> Significance:
        if shortfall is None:
            return Significance(statistic=None, p_value=None, reason=_NO_SHORTFALL)
        test = shortfall_tests.acerbi_szekely(
            self.returns, value_at_risk, shortfall, self.probability, self.overlap
        )
        return Significance(statistic=test.statistic, p_value=test.p_value)

    def _du_escanciano(self, pit: Floats | None) -> BreachTest:
        if pit is None or np.isnan(pit).all():
            return BreachTest(statistic=None, p_value=None, reason=_NO_PIT)
        test = shortfall_tests.du_escanciano(pit[~np.isnan(pit)], self.probability, self.overlap)
        return BreachTest(
            statistic=test.statistic,
            p_value=test.two_sided_p_value,
            finite_sample_p_value=test.p_value,
        )


def _deciding_p_value(test: Significance) -> float:
    p_value = test.deciding_p_value
    return np.inf if p_value is None else p_value


def _berkowitz(pit: Floats | None) -> Significance:
    if pit is None:
        return Significance(statistic=None, p_value=None, reason=_NO_PIT)
    return Significance(**asdict(berkowitz(pit[~np.isnan(pit)])))


def _lacking(breached: Mask, fewest_breaches: int) -> str | None:
    """Why a test of dependence cannot run."""
    if breached.sum() < fewest_breaches:
        return _too_few_breaches(fewest_breaches)
    if len(breached) < _FEWEST_ROWS:
        return f"There are too few rows: this test needs {_FEWEST_ROWS}, a horizon apart."
    return None


def _too_few_breaches(needed: int) -> str:
    return f"There are too few breaches: this test needs at least {needed}."
