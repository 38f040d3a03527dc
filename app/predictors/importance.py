"""One origin's VaR and ES by importance sampling.

Most of the simulation error in an ES comes from the few paths that meet a run of large losses. Here
each shock's normal score is lowered and spread, so that such runs are common, and each path is
weighted by its likelihood ratio.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from app.arrays import Floats
from app.predictors.figures import Figure, tail_figures
from app.predictors.optimum import MEAN
from app.predictors.prediction import Prediction
from app.predictors.sampling import CELLS, MOST_POOLED_PATHS, PooledShocks, Sampling
from app.predictors.span import Span
from app.volatility.distributions import Innovation
from app.volatility.distributions.empirical import EmpiricalLaw, ResidualLaw
from app.volatility.distributions.normal import NormalInnovation
from app.volatility.recursions.variance_laws import NoClosedFormError

_PATHS = 2**15
# Over h steps a score has mean -SHIFT/√h and variance 1 + SPREAD/√h, so that the weights vary about
# as much at any horizon.
_SHIFT, _SPREAD = 1.5, 1.0
# The pool's scores end near a probability of one in a million, which would cut a rarer tail short.
_LEAST_PROBABILITY = 1e-3


def steady_tail_figures(
    prediction: Prediction, span: Span, probabilities: list[float]
) -> list[Figure]:
    """VaR and ES in turn for each probability, by importance sampling wherever that serves."""
    sampling = prediction.sampling
    assert sampling is not None
    suits = min(probabilities) >= _LEAST_PROBABILITY and sampling.paths <= MOST_POOLED_PATHS
    if not (suits and _is_simulated(prediction, span)):
        return [figure for p in probabilities for figure in tail_figures(prediction, span, p)]
    sampling = replace(sampling, paths=_PATHS)
    paths = sampling.affordable(span.stop, prediction.conditional.dynamics.lags())
    shocks, weights = _tilted(sampling, prediction.conditional.shocks, span.stop, paths)
    tilted = replace(prediction, sampling=replace(sampling, shocks=shocks))
    (outcomes,) = tilted.sample(span, 0).outcomes
    order, figures = np.argsort(outcomes), []
    for probability in probabilities:
        quantile, shortfall = _weighted_tail(outcomes[order], weights[order], probability)
        if not prediction.simulates_steadily(span, MEAN):
            shortfall = replace(shortfall, standard_error=None)
        has_shortfall = prediction.existence.has_shortfall(span)[0]
        figures += [quantile, shortfall if has_shortfall else Figure(None)]
    return figures


def _is_simulated(prediction: Prediction, span: Span) -> bool:
    try:
        prediction.exact(span).cdf(np.zeros(1))
    except NoClosedFormError:
        return True
    return False


def _tilted(
    sampling: Sampling, law: Innovation, steps: int, paths: int
) -> tuple[PooledShocks, Floats]:
    """The pool's shocks with their scores moved, and each path's weight."""
    spread = np.sqrt(1 + _SPREAD / np.sqrt(steps))
    scores = spread * CELLS - _SHIFT / np.sqrt(steps)
    is_sample = isinstance(law, ResidualLaw)
    shocks = sampling.from_pool(NormalInnovation() if is_sample else law, steps, paths)
    if isinstance(law, EmpiricalLaw):
        quantiles = np.sort(law.sample(0)).take((ndtr(scores) * law.sizes).astype(int), mode="clip")
    elif is_sample:
        quantiles = np.concatenate([law.quantile(p) for p in ndtr(scores).tolist()])
    elif shocks.quantiles.size:
        quantiles = np.interp(scores, CELLS, shocks.quantiles[0])
    else:
        quantiles = scores
    ratios = replace(shocks, quantiles=(np.log(spread) + (CELLS**2 - scores**2) / 2)[None])
    return replace(shocks, quantiles=quantiles[None]), np.exp(sum(ratios.of_origin(0)))


def _weighted_tail(outcomes: Floats, weights: Floats, probability: float) -> tuple[Figure, Figure]:
    """The VaR and the ES of outcomes that are in order."""
    root = np.sqrt(len(outcomes))
    below = (weights.cumsum() - weights / 2) / len(outcomes)
    slack = np.std(weights * (below <= probability)) / root
    low, quantile, high = np.interp(probability + slack * np.array([-1, 0, 1]), below, outcomes)
    excess = weights * np.maximum(quantile - outcomes, 0) / probability
    shortfall = Figure(excess.mean() - quantile, excess.std() / root, simulated=True)
    return Figure(-quantile, (high - low) / 2, simulated=True), shortfall
