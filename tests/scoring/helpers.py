"""Short ways to build and run requests."""

import numpy as np
import pandas as pd
import pytest

from app.arrays import listed
from app.errors import InvalidInputError
from app.schemas.evaluation import EvaluationRequest
from app.schemas.var_evaluation import VarEvaluationRequest
from app.services.evaluation import evaluate
from app.services.var_evaluation import evaluate_var
from tests.support import garch_path, sp500_returns

RETURNS, TRUTH = garch_path(1000)


def plain(value):
    """The value as JSON holds it."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    return listed(value) if isinstance(value, np.ndarray | pd.Series) else value


def body(forecasts, series="values", **fields):
    """A request's body. `forecasts` maps each name to its series, or to all of its fields."""
    entries = [
        {"name": name, **(entry if isinstance(entry, dict) else {series: entry})}
        for name, entry in forecasts.items()
    ]
    return plain({**fields, "forecasts": entries})


def run(forecasts, **fields):
    return evaluate(EvaluationRequest.model_validate(body(forecasts, **fields)))


def run_var(forecasts, **fields):
    request = VarEvaluationRequest.model_validate(body(forecasts, "value_at_risk", **fields))
    return evaluate_var(request)


def refusal(function, *arguments, **fields):
    with pytest.raises(InvalidInputError) as caught:
        function(*arguments, **fields)
    return caught.value


def warned(outcome):
    return {notice.code: notice.detail for notice in outcome.warnings}


def without_regret(decision):
    """The regret has the unit of the loss, and its last digits vary. The verdict rounds it."""
    return decision.model_copy(update={"regret": None})


def kinds(*names):
    return [{"kind": name} for name in names]


def with_value(values, row, value):
    changed = np.array(values, dtype=float)
    changed[row] = value
    return changed


def smoothed(returns):
    """RiskMetrics, labelled by the row that it has just seen."""
    return (pd.Series(returns) ** 2).ewm(alpha=0.06, adjust=False).mean()


def sp500_study():
    """Patton's design on the S&P 500: the last 2,500 returns and two forecasts of them."""
    returns = sp500_returns()
    forecasts = {"rolling": (returns**2).rolling(60).mean(), "riskmetrics": smoothed(returns)}
    return returns[-2500:], {name: values.shift()[-2500:] for name, values in forecasts.items()}
