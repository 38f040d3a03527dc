"""The tail of a return: value at risk, expected shortfall, and where an outcome fell."""

import numpy as np

from app.arrays import Floats, Ints
from app.errors import Notice
from app.predictors.exact import Exact
from app.predictors.prediction import Prediction
from app.predictors.simulated import Outcomes
from app.predictors.span import Span
from app.volatility.conditional import ConditionalForecast
from app.volatility.distributions.empirical import EmpiricalLaw, ResidualLaw
from app.volatility.model import Model
from app.volatility.recursions.variance_laws import NoClosedFormError

# Keeps the normal quantile of an outcome finite, though a bounded tail called it impossible.
_LEAST_PIT = 1e-10
_TIE = 1e-12


def tail_risk(distribution: Exact | Outcomes, probability: float) -> Floats:
    """Value at risk and expected shortfall of a return, as positive losses: shape (2, n)."""
    quantile = distribution.quantile(probability)
    return np.stack([-quantile, distribution.shortfall(quantile) / probability - quantile])


def risk_figures(
    prediction: Prediction, span: Span, probabilities: list[float], outcomes: Floats
) -> Floats:
    """VaR and ES in turn for each probability, then the outcomes' PIT. Origins come last."""
    law = prediction.conditional.residual_law
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        try:
            exact = prediction.exact(span)
            measures = [tail_risk(exact, probability) for probability in probabilities]
            pit = _pit(exact, np.nan_to_num(outcomes), law)
        except NoClosedFormError:
            if law is not None:
                law.quantile(min(probabilities))  # Paths cannot make up for too short a window.
            tails, pit = _simulate(prediction, span, max(probabilities), outcomes)
            measures = [tail_risk(tails, probability) for probability in probabilities]
    found = np.vstack([*measures, np.where(np.isnan(outcomes), np.nan, pit)])
    found[1::2, ~prediction.existence.has_shortfall(span)] = np.nan
    return found


def _simulate(
    prediction: Prediction, span: Span, probability: float, outcomes: Floats
) -> tuple[Outcomes, Floats]:
    """Every origin's lower tail, and its outcome's PIT."""
    lowest, counts = [], []
    for origin, outcome in enumerate(outcomes):
        sample = prediction.sample(span, origin)
        lowest.append(sample.lowest(probability))
        below, upto = sample.outcomes < outcome, sample.outcomes <= outcome
        counts.append((np.count_nonzero(below) + np.count_nonzero(upto)) / 2)
    tails = Outcomes(np.vstack(lowest), omitted=sample.paths - lowest[0].size)
    return tails, _mid_rank(np.array(counts), sample.paths)


def _pit(distribution: Exact, outcomes: Floats, law: ResidualLaw | None) -> Floats:
    if not isinstance(law, EmpiricalLaw):
        return np.clip(distribution.cdf(outcomes), _LEAST_PIT, 1 - _LEAST_PIT)
    tie = _TIE * (np.abs(outcomes) + np.abs(distribution.mean())) + 1e-200
    share = (distribution.cdf(outcomes - tie) + distribution.cdf(outcomes + tie)) / 2
    return _mid_rank(share * law.sizes, law.sizes)


def _mid_rank(below: Floats, atoms: Ints | int) -> Floats:
    """An outcome's place among equally likely values and itself, which is never 0 or 1."""
    return (below + 0.5) / (atoms + 1)


def known_variance_notices(
    model: Model, conditional: ConditionalForecast, steps: int
) -> list[Notice]:
    if steps == 1 or not conditional.takes_variance_as_known:
        return []
    detail = (
        f"Beyond one row, the tails of '{model.title}' take later variances as known, so a large "
        "loss does not make the next one likelier. Where volatility clusters, that understates "
        "VaR and ES over several rows. A model such as gjr simulates the clustering."
    )
    return [Notice("variance_taken_as_known", detail)]
