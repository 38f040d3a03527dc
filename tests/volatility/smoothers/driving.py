"""Short ways to run a model through its own interface."""

import numpy as np

from app.volatility.model import History, Origins, Windows


def squared(returns, period_edges=None):
    returns = np.asarray(returns, dtype=float)
    edges = None if period_edges is None else np.asarray(period_edges, dtype=np.int64)
    return History(returns, returns**2, edges)


def rolling(history, size):
    """Every window of `size` rows or periods, the one that ends with the data included."""
    rows, edges = len(history.proxy), history.period_edges
    edges = np.arange(rows + 1) if edges is None else edges[edges <= rows]
    return Windows(edges[:-size], edges[size:])


def conditional(model, history, windows, steps=1):
    """Refit on each window and look ahead from its end."""
    values = model.estimate(history, windows).values
    origins = Origins(windows.stops, np.arange(len(windows)))
    return model.forecast(history, windows, values, origins, steps)


def forecasts(model, history, size):
    """One-step variances from each rolling window."""
    return conditional(model, history, rolling(history, size)).variances(1)[:, 0]


def whole(history):
    return Windows.single(0, len(history.proxy))


def summary(model, history):
    values = model.estimate(history, whole(history)).values[0]
    return model.summarise(history, whole(history), values)
