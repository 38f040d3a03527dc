"""Simulated assets, and short ways to run a portfolio of them."""

import numpy as np
import pandas as pd

from app.arrays import listed
from app.schemas.portfolio import PortfolioRequest
from app.services.portfolio import portfolio
from benchmarks.dcc_data import simulate_dcc
from tests.support import public_data

EMPIRICAL = {"kind": "empirical"}


def market(assets=3, rows=400, seed=0):
    """Decimal returns with a column for each asset, and their true covariances."""
    return simulate_dcc(assets, rows, np.random.default_rng(seed))


def dates(rows):
    return pd.bdate_range("2020-01-01", periods=rows).strftime("%Y-%m-%d").tolist()


def body(returns, names="abcdefghij", **options):
    series = [
        {"name": name, "returns": listed(own)} for name, own in zip(names, returns.T, strict=False)
    ]
    return {"series": series, "window": {"size": 250}, "resamples": 200} | options


def run(returns, names="abcdefghij", **options):
    return portfolio(PortfolioRequest(**body(returns, names, **options)))


def held(**values):
    return [{"name": name, "value": value} for name, value in values.items()]


def entries(covariances, names="abcdefghij"):
    """One triangle of a matrix for each row."""
    return [
        {"first": names[i], "second": names[j], "values": listed(covariances[:, i, j])}
        for i, j in zip(*np.triu_indices(covariances.shape[1]), strict=True)
    ]


def codes(outcome):
    return {warning.code for warning in outcome.warnings}


def mean_losses(outcome, horizon=0):
    scored = outcome.result.horizons[horizon].evaluation
    return {
        (score.title, standing.name): standing.mean_loss
        for score in scored.scores + scored.other_scores
        for standing in score.ranking
    }


def dow():
    return pd.read_csv(public_data("dow29.csv"), index_col="date")
