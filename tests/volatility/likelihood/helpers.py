"""Short ways to build, fit and forecast with a likelihood model."""

import numpy as np
from pydantic import TypeAdapter

from app.volatility import AnyModel
from app.volatility.estimation.likelihood import COLLAPSED, NOT_INVERTIBLE
from app.volatility.estimation.model_data import ModelData
from app.volatility.model import History, Origins, Windows

STUDENT_T = {"kind": "student_t"}
KINDS = ["arch", "garch", "gjr", "egarch", "aparch", "ks_garch", "figarch", "fiegarch", "sv"]
_MODELS = TypeAdapter(AnyModel)


def build(kind, fixed=None, **options):
    """A model; those with a long memory get a short one, which is quick."""
    if kind in ("figarch", "fiegarch"):
        options.setdefault("truncation", 60)
    parameters = [{"name": name, "value": float(value)} for name, value in (fixed or {}).items()]
    return _MODELS.validate_python({"kind": kind, "parameters": parameters} | options)


def history(returns, **inputs):
    returns = np.asarray(returns, dtype=float)
    return History(returns, returns**2, **inputs)


def rolling(size, starts):
    starts = np.asarray(starts, dtype=np.int64)
    return Windows(starts, starts + size)


def at_ends(model, returns, windows, values):
    """The forecast from the last row of each window."""
    origins = Origins(windows.stops, np.arange(len(windows)))
    return model.forecast(history(returns), windows, values, origins, 1)


def log_likelihood(model, values, returns):
    return model.log_likelihoods(values, ModelData.of(returns)).sum()


def is_sound(model, values, returns):
    """Whether the filter is invertible, and its variance does not collapse."""
    return not model.filter_faults(values, ModelData.of(returns)) & (COLLAPSED | NOT_INVERTIBLE)


def log_likelihoods(model, returns, windows, values):
    spans = zip(windows.starts, windows.stops, values, strict=True)
    return np.array([log_likelihood(model, row, returns[a:b]) for a, b, row in spans])


class Fitted:
    """A model fitted to one whole series."""

    def __init__(self, model, returns, **inputs):
        self.model, self.history = model, history(returns, **inputs)
        self.window = Windows.single(0, len(returns))
        model.check(self.history, len(returns))
        estimates = model.estimate(self.history, self.window)
        self.vector, self.converged = estimates.values[0], estimates.converged[0]
        self.summary = model.summarise(self.history, self.window, self.vector)
        self.values = {each.name: each.value for each in self.summary.parameters}
        self.errors = {each.name: each.standard_error for each in self.summary.parameters}
        self.robust = {each.name: each.robust_standard_error for each in self.summary.parameters}
        self.codes = [notice.code for notice in estimates.notices + self.summary.notices]

    def forecast(self, seen=None):
        seen = self.window.stops if seen is None else np.asarray(seen)
        origins = Origins(seen, np.zeros(len(seen), dtype=np.int64))
        return self.model.forecast(self.history, self.window, self.vector[None], origins, 1)
