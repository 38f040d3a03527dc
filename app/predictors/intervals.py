"""A figure under each draw of the bootstrap, and the interval that those values give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Mask
from app.losses import Loss
from app.predictors.optimum import Statistic
from app.predictors.prediction import Prediction
from app.predictors.risk import tail_risk
from app.predictors.span import Span
from app.volatility.recursions.variance_laws import NoClosedFormError


@dataclass(frozen=True)
class Query:
    """A statistic of each draw's predictive distribution."""

    prediction: Prediction
    span: Span
    statistic: Statistic
    exists: Mask
    otherwise: float = np.inf
    """What it counts as in a draw where it does not exist."""


def optimum_query(prediction: Prediction, span: Span, loss: Loss) -> Query:
    moments = loss.moments()
    exists = prediction.existence.finite(span, moments) & _has_variances(prediction, span)
    # An optimum runs off towards the tail that the loss punishes exponentially.
    return Query(prediction, span, loss.optimum, exists, np.copysign(np.inf, moments.exponent or 1))


def risk_queries(prediction: Prediction, span: Span, probability: float) -> list[Query]:
    """For the VaR, and then the ES."""
    exists = _has_variances(prediction, span)
    has_shortfall = exists & prediction.existence.has_shortfall(span)
    return [
        Query(prediction, span, lambda r: -r.quantile(probability), exists),
        Query(prediction, span, lambda r: tail_risk(r, probability)[1], has_shortfall),
    ]


def _has_variances(prediction: Prediction, span: Span) -> Mask:
    """Paths need only a first variance. Variances that are taken as known must all be finite."""
    steps = span.stop if prediction.conditional.dynamics.deterministic else 1
    return np.asarray(np.isfinite(prediction.variances[:, :steps]).all(axis=1))


def answer(queries: Sequence[Query]) -> Floats:
    """The values, (queries, draws). Queries run in the order of their steps."""
    values = np.array([np.full(len(query.exists), query.otherwise) for query in queries])
    simulated = []
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        for row, query in zip(values, queries, strict=True):
            try:
                if len(draws := np.flatnonzero(query.exists)):
                    row[draws] = query.statistic(query.prediction.at(draws).exact(query.span))
            except NoClosedFormError:
                simulated.append((row, query))
        # A draw at a time, so that its paths go through the steps only once.
        for draw in range(values.shape[1]):
            for row, query in simulated:
                if query.exists[draw]:
                    (row[draw],) = query.statistic(query.prediction.sample(query.span, draw))
    return np.where(np.isnan(values), [[query.otherwise] for query in queries], values)


def end_rank(draws: int, level: float) -> int:
    """How far each end of the interval lies from its own end of the sorted values, from 1."""
    return int(round((draws + 1) * (1 - level) / 2, 9))


def percentile_interval(values: Floats, level: float) -> Floats:
    """The plain percentiles of each row. Reflected about the estimate, they would cover less."""
    rank = end_rank(values.shape[1], level)
    return np.sort(values, axis=1)[:, [rank - 1, -rank]]
