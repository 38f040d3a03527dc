"""The tests of one forecaster's limits."""

from dataclasses import asdict, dataclass

import numpy as np
from arch.univariate import backtest

from app.arrays import Floats, Ints, Mask
from app.inference.dynamic_quantile import dynamic_quantile
from app.inference.scaling import is_constant
from app.inference.tail_risk import bootstrap_mean_test, exact_kupiec_p_value, kupiec_ratios
from app.schemas.standings import Significance
from app.schemas.var_evaluation import BreachTest, RiskBacktest, ShortfallTest, TrafficLight

_BASEL_ROWS, _BASEL_PROBABILITY = 250, 0.01
_FEWEST_ROWS = 20
_FEWEST_SHORTFALLS = 5


@dataclass(frozen=True)
class BreachTests:
    """The returns that limits are tested against, and how.

    Breaches of a correct VaR are independent only when they are a horizon apart, so the tests of
    dependence take such rows. When returns overlap, so do the shortfall test and the traffic light.
    """

    returns: Floats
    rows: Ints
    probability: float
    horizon: int
    overlapping: bool
    draws: int
    seed: int

    def spaced(self) -> Mask:
        """Rows a whole number of horizons before the last."""
        return np.asarray((self.rows[-1] - self.rows) % self.horizon == 0)

    def backtest(self, name: str, limit: Floats, shortfall: Floats | None) -> RiskBacktest:
        spaced = self.spaced()
        counted = spaced if self.overlapping else slice(None)
        returns, limits = self.returns[counted], limit[counted]
        independence, coverage, dynamic = self._dependence(self.returns[spaced], limit[spaced])
        return RiskBacktest(
            name=name,
            breaches=int(np.sum(-self.returns > limit)),
            expected_breaches=len(limit) * self.probability,
            kupiec=self._kupiec(limit),
            independence=independence,
            conditional_coverage=coverage,
            dynamic_quantile=dynamic,
            traffic_light=self._traffic_light(returns, limits),
            shortfall=self._shortfall(
                returns, limits, None if shortfall is None else shortfall[counted]
            ),
        )

    def _kupiec(self, limit: Floats) -> BreachTest:
        """Overlapping returns make a horizon's worth of samples that each do not overlap.

        Any one would let the last date decide, so the worst is tested, with Bonferroni's factor.
        """
        sample_of = self.rows % self.horizon if self.overlapping else np.zeros_like(self.rows)
        sizes = np.bincount(sample_of)
        counts = np.bincount(sample_of[-self.returns > limit], minlength=len(sizes))
        worst = int(np.where(sizes, kupiec_ratios(counts, sizes, self.probability), -1).argmax())
        tested, samples = sample_of == worst, int(np.count_nonzero(sizes))
        test = backtest.kupiec_pof(self.returns[tested], limit[tested], self.probability)
        exact = exact_kupiec_p_value(int(counts[worst]), int(tested.sum()), self.probability)
        return BreachTest(
            statistic=float(test.stat),
            p_value=min(1.0, samples * float(test.pval)),
            finite_sample_p_value=min(1.0, samples * exact),
        )

    def _dependence(
        self, returns: Floats, limit: Floats
    ) -> tuple[Significance, Significance, BreachTest]:
        breached = -returns > limit
        reason = None
        if not breached.any():
            reason = "There are too few breaches: this test needs at least one."
        elif len(limit) < _FEWEST_ROWS:
            reason = f"There are too few rows: this test needs {_FEWEST_ROWS}, a horizon apart."
        if reason:
            absent = Significance(statistic=None, p_value=None, reason=reason)
            return absent, absent, BreachTest(**dict(absent))
        independence, coverage = (
            Significance(statistic=float(test.stat), p_value=float(test.pval))
            for test in (
                backtest.christoffersen_independence(returns, limit),
                backtest.christoffersen_conditional_coverage(returns, limit, self.probability),
            )
        )
        dynamic = dynamic_quantile(breached, limit, self.probability, self.draws, self.seed)
        return independence, coverage, BreachTest(**asdict(dynamic))

    def _traffic_light(self, returns: Floats, limit: Floats) -> TrafficLight:
        window = min(_BASEL_ROWS, len(limit))
        light = backtest.traffic_light(returns, limit, self.probability, window)
        setting = (window, self.probability, self.horizon)
        return TrafficLight.model_validate(
            {
                "zone": light.zone,
                "observations": window,
                "statistic": light.exceptions,
                "p_value": light.type1_error,
                "cumulative_probability": light.probability,
                "regulatory": setting == (_BASEL_ROWS, _BASEL_PROBABILITY, 1),
            }
        )

    def _shortfall(self, returns: Floats, limit: Floats, shortfall: Floats | None) -> ShortfallTest:
        if shortfall is None:
            reason = "It needs an expected shortfall that is a loss on every row."
            return ShortfallTest(statistic=None, p_value=None, reason=reason)
        breached = -returns > limit
        ratios = -returns[breached] / shortfall[breached]
        mean_ratio = float(ratios.mean()) if len(ratios) else None
        if len(ratios) < _FEWEST_SHORTFALLS:
            reason = f"There are too few breaches: this test needs {_FEWEST_SHORTFALLS}."
        elif is_constant(ratios):
            reason = "Every breach is the same multiple of its expected shortfall."
        else:
            test = bootstrap_mean_test(ratios - 1, self.draws, self.seed)
            return ShortfallTest(**asdict(test), mean_ratio=mean_ratio)
        return ShortfallTest(statistic=None, p_value=None, reason=reason, mean_ratio=mean_ratio)
