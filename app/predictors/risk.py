"""The tail of a return: value at risk, expected shortfall, and where an outcome fell."""

import numpy as np

from app.arrays import Floats, Ints
from app.errors import Notice
from app.predictors.exact import Exact
from app.predictors.prediction import Prediction
from app.predictors.sample import Sample
from app.predictors.span import Span
from app.volatility.distributions.empirical import EmpiricalLaw
from app.volatility.model import Model
from app.volatility.outlook import Outlook
from app.volatility.recursions.variance_laws import NoClosedFormError

# Keeps the normal quantile of an outcome finite, though a bounded tail called it impossible.
_LEAST_PIT = 1e-10
_TIE = 1e-12


def tail_risk(distribution: Exact | Sample, probability: float) -> Floats:
    """Value at risk and expected shortfall of a return, as positive losses: shape (2, n)."""
    quantile = distribution.quantile(probability)
    return np.stack([-quantile, distribution.shortfall(quantile) / probability - quantile])


def risk_figures(
    prediction: Prediction, span: Span, probabilities: list[float], outcomes: Floats
) -> Floats:
    """VaR and ES in turn for each probability, then the outcomes' PIT. Origins come last."""

    def figures(distribution: Exact | Sample, outcomes: Floats, atoms: Ints | int | None) -> Floats:
        limits = [tail_risk(distribution, probability) for probability in probabilities]
        return np.vstack([*limits, _pit(distribution, outcomes, atoms)])

    def simulated(origin: int) -> Floats:
        sample = prediction.sample(span, origin)
        return figures(sample, outcomes[origin : origin + 1], sample.outcomes.size)

    law = prediction.outlook.residual_law
    rows = law.sizes if isinstance(law, EmpiricalLaw) else None
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        try:
            found = figures(prediction.exact(span), outcomes, rows)
        except NoClosedFormError:
            if law is not None:
                law.quantile(min(probabilities))  # Paths cannot make up for too short a window.
            found = np.hstack([simulated(origin) for origin in range(len(prediction))])
    found[1::2, ~prediction.existence.has_shortfall(span)] = np.nan
    return found


def _pit(distribution: Exact | Sample, outcomes: Floats, atoms: Ints | int | None) -> Floats:
    """The distribution function. Among n equal atoms, the outcome takes its mid-rank of n + 1."""
    known = np.nan_to_num(outcomes)
    if atoms is None:
        share = np.clip(distribution.cdf(known), _LEAST_PIT, 1 - _LEAST_PIT)
    else:
        tie = _TIE * (np.abs(known) + np.abs(distribution.mean())) + 1e-200
        middle = (distribution.cdf(known - tie) + distribution.cdf(known + tie)) / 2
        share = (atoms * middle + 0.5) / (atoms + 1)
    return np.where(np.isnan(outcomes), np.nan, share)


def known_variance_notices(model: Model, outlook: Outlook, steps: int) -> list[Notice]:
    if steps == 1 or not outlook.takes_variance_as_known:
        return []
    detail = (
        f"Beyond one row, the tails of '{model.title}' take later variances as known, so a large "
        "loss does not make the next one likelier. Where volatility clusters, that understates "
        "VaR and ES over several rows. A model such as gjr simulates the clustering."
    )
    return [Notice("variance_taken_as_known", detail)]
