"""Requests whose reports between them use every table and chart."""

import numpy as np
import pandas as pd

from tests.support import garch_path

LINLIN = {"kind": "linlin", "under": 0.95, "over": 0.05}
# Markup for HTML, for a script element, for Plotly's labels and templates, and for MathJax.
MARKUP = [
    "<b>desk</b> &amp; co",
    "</script><i id=x>",
    "%{y} $a$ <br>",
    "<a href='/x'>\"q\"</a>",
    "<extra>e</extra><!--",
]


def dates(rows):
    return pd.bdate_range("2015-01-01", periods=rows).strftime("%Y-%m-%d").tolist()


def noisy(variances, names):
    """A forecast for each name, each noisier than the one before."""
    draws = np.random.default_rng(1)
    return {
        name: variances * np.exp(1.5 * place / len(names) * draws.standard_normal(len(variances)))
        for place, name in enumerate(names)
    }


def evaluation(names=("true", "near", "far"), rows=400, scale=1.0, **fields):
    returns, variances = garch_path(rows)
    forecasts = noisy(scale**2 * variances, names)
    return {
        "returns": (scale * returns).tolist(),
        "forecasts": [{"name": name, "values": h.tolist()} for name, h in forecasts.items()],
        "resamples": 200,
    } | fields


def var_evaluation(names=("true", "near"), rows=500, **fields):
    returns, variances = garch_path(rows)
    limits = [
        {
            "name": name,
            "value_at_risk": (1.645 * h**0.5).tolist(),
            "expected_shortfall": (2.063 * h**0.5).tolist(),
        }
        for name, h in noisy(variances, names).items()
    ]
    return {
        "returns": returns.tolist(),
        "probability": 0.05,
        "forecasts": limits,
        "resamples": 200,
    } | fields


def forecast(**fields):
    return {
        "returns": garch_path(600)[0].tolist(),
        "horizon": 5,
        "losses": [LINLIN, {"kind": "mse"}],
        "tail_probabilities": [0.01],
        "paths": 2000,
    } | fields


def backtest(names=("garch", "ewma"), **fields):
    return {
        "returns": garch_path(500)[0].tolist(),
        "models": [{"kind": "garch", "name": names[0]}, {"kind": "riskmetrics", "name": names[1]}],
        "window": {"size": 300},
        "refit_every": 50,
        "horizons": [1, 5],
        "tail_probabilities": [0.05],
        "paths": 1000,
        "resamples": 200,
    } | fields


def simulation(**fields):
    parameters = {"omega": 0.05, "alpha1": 0.2, "beta1": 0.75}
    fixed = [{"name": name, "value": value} for name, value in parameters.items()]
    return {
        "model": {"kind": "garch", "mean": "zero", "parameters": fixed},
        "initial_variance": 3.0,
        "loss": LINLIN,
        "horizon": 8,
        "replications": 2000,
    } | fields


BY_KIND = {
    "evaluation": evaluation,
    "var_evaluation": var_evaluation,
    "forecast": forecast,
    "backtest": backtest,
    "simulation": simulation,
}


def post(client, kind, **fields):
    """Make a run of this kind, and give it once it has succeeded."""
    wait = {"wait": 60} if kind in ("backtest", "simulation") else {}
    reply = client.post(f"/v1/{kind.replace('_', '-')}s", json=BY_KIND[kind](**fields), params=wait)
    assert reply.json().get("status") == "succeeded", reply.text
    return reply.json()
