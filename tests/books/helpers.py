"""Small books whose series move together."""

import numpy as np
import pandas as pd

from app.arrays import listed
from app.schemas.book import BookRequest
from app.services.book import book

SMOOTHERS = {
    "models": [{"kind": "historical_average", "name": "average"}, {"kind": "riskmetrics"}],
    "window": {"size": 50},
    "resamples": 200,
}


def days(rows, start="2020-01-01"):
    return list(pd.bdate_range(start, periods=rows).strftime("%Y-%m-%d"))


def market(count, rows, seed=0):
    """Returns correlated at 0.5, and their true variances."""
    rng = np.random.default_rng(seed)
    variances = np.exp(np.sin(np.arange(rows) / 15 + rng.uniform(0, 1, (count, 1))))
    shocks = (rng.normal(size=rows) + rng.normal(size=(count, rows))) / np.sqrt(2)
    return shocks * np.sqrt(variances), variances


def entry(name, returns, dates=None, **forecasts):
    return {
        "name": name,
        "dates": days(len(returns)) if dates is None else dates,
        "returns": listed(returns),
        "forecasts": [{"name": key, "values": listed(each)} for key, each in forecasts.items()],
    }


def plain(count=4, rows=160):
    return [entry(f"s{i}", own) for i, own in enumerate(market(count, rows)[0])]


def supplied(count=6, rows=300, seed=0):
    """The truth against a flat forecast."""
    return [
        entry(f"s{i}", own, true=variance, flat=np.full(rows, 1.3))
        for i, (own, variance) in enumerate(zip(*market(count, rows, seed), strict=True))
    ]


def run(series, **options):
    """The first horizon's result, and the warnings by code."""
    outcome = book(BookRequest(series=series, **{"resamples": 200} | options))
    return outcome.result.horizons[0], {each.code: each.detail for each in outcome.warnings}
