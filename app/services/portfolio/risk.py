"""The law of the portfolio's return, and what the predictors and each position make of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints
from app.errors import Notice
from app.losses import AnyLoss
from app.predictors.optimum import NoOptimumError, optimal_forecasts
from app.predictors.prediction import Prediction
from app.predictors.risk import risk_figures
from app.predictors.span import NEXT_ROW
from app.predictors.targets import RETURN
from app.schemas.portfolio import PortfolioOptimum
from app.services.portfolio.margins import Margins
from app.volatility.conditional import ConditionalForecast, MeanEquation
from app.volatility.distributions import Distribution
from app.volatility.distributions.empirical import EmpiricalLaw, ranks
from app.volatility.models.smoothers.base import set_innovation
from app.volatility.recursions import FixedPath


@dataclass(frozen=True)
class ReturnLaws:
    """The portfolio's return over one horizon, as seen from each of a batch of origins."""

    means: Floats
    variances: Floats
    distribution: Distribution
    scenarios: Sequence[Floats] = ()
    """Each origin's equally likely returns. Where there are any, they are the whole law."""

    def _prediction(self) -> Prediction:
        """As a forecast of one row, which is all that the predictors need to know of it."""
        variances, law = self.variances, None
        if self.scenarios:
            # Quantiles are found fastest where neighbouring origins have alike samples.
            spreads = np.array([own.std() or 1.0 for own in self.scenarios])
            centred = zip(self.scenarios, self.means, spreads, strict=True)
            law = EmpiricalLaw.of([(own - mean) / spread for own, mean, spread in centred])
            variances = spreads**2
        conditional = ConditionalForecast(
            MeanEquation.constant(self.means),
            FixedPath(variances[:, None]),
            set_innovation(self.distribution, len(variances)),
            residual_law=law,
        )
        return Prediction(conditional, RETURN, 1)

    def figures(self, probabilities: list[float], outcomes: Floats) -> Floats:
        """VaR and ES in turn for each probability, then the outcomes' PIT. Origins come last."""
        return risk_figures(self._prediction(), NEXT_ROW, probabilities, outcomes)

    def optimum(self, loss: AnyLoss, notices: list[Notice]) -> PortfolioOptimum:
        """For a batch of one."""
        value, reason = None, "It is too large to represent. Choose a milder loss."
        try:
            (best,) = optimal_forecasts(
                self._prediction(), NEXT_ROW, loss, gaussian=False, notices=notices
            )
            if np.isfinite(best):
                value, reason = float(best), ""
        except NoOptimumError as error:
            reason = error.detail
        return PortfolioOptimum(loss=loss, title=loss.title, value=value, reason=reason or None)


def simulated_returns(
    margins: Margins, origin: int, assets: Ints, residuals: Floats, horizon: int
) -> Floats:
    """Each asset's compounded return on each path, which draws whole rows of their residuals."""
    request = margins.assets.request
    generator, unit = np.random.default_rng([request.seed, origin]), request.scale
    drawn = generator.integers(len(residuals), size=(horizon, request.paths))
    growth = np.ones((len(assets), request.paths))
    for own, asset, z in zip(growth, assets.tolist(), residuals.T.copy(), strict=True):
        means = margins.means[origin - margins.origins.start, asset, :horizon]
        steps = margins.paths(origin, asset, z.take(drawn), generator)
        with np.errstate(over="ignore", invalid="ignore"):
            for mean, step in zip(means, steps, strict=True):
                # An asset can lose no more than its whole value.
                own *= np.maximum(step.deviation / unit + (1 + mean / unit), 0)
    growth -= 1
    growth *= unit
    return growth.T


def euler_contributions(
    total: float, positions: Floats, means: Floats, covariance: Floats
) -> Floats:
    """Each position's part of a measure that is -x'μ + k·√(x'Hx), whatever its k."""
    variances = positions * (covariance @ positions)
    shares = variances / variances.sum() if variances.sum() > 0 else np.zeros_like(variances)
    return np.asarray(shares * (total + positions @ means) - positions * means)


def scenario_contributions(
    losses: Floats, probability: float, value_at_risk: float
) -> tuple[Floats, Floats]:
    """Each position's part of the VaR and of the ES, from its loss in each scenario.

    The one scenario at the VaR is too noisy to share it out, so the scenarios around it do.
    """
    count = len(losses)
    beyond = int(ranks(np.array([count]), probability)[0])
    worst = losses[np.argsort(-losses.sum(axis=1), kind="stable")[: 2 * beyond + 1]]
    tail = count * probability
    shortfall = (worst[:beyond].sum(axis=0) + (tail - beyond) * worst[beyond]) / tail
    around = worst.sum(axis=0)
    return value_at_risk * around / (around.sum() if around.sum() > 0 else np.nan), shortfall
