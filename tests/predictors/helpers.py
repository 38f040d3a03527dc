"""Short ways to ask the services a question."""

from app.schemas.backtest import BacktestRequest
from app.schemas.forecast import ForecastRequest
from app.services.backtest import backtest
from app.services.forecast import forecast

LINLIN = {"kind": "linlin", "under": 0.95, "over": 0.05}


def linex(a):
    return {"kind": "linex", "a": a}


def student(degrees):
    return {"kind": "student_t", "degrees_of_freedom": degrees}


def fixed(kind, mean="zero", distribution=None, **parameters):
    model = {"kind": kind, "parameters": [{"name": n, "value": v} for n, v in parameters.items()]}
    return model | ({"distribution": distribution} if distribution else {}) | {"mean": mean}


def given(mean=0.0, variance=1.0, **fields):
    return {"kind": "given", "mean": mean, "variance": variance, **fields}


def run_forecast(**fields):
    return forecast(ForecastRequest.model_validate(fields))


def best(loss, **fields):
    """The last step's optimum under one loss."""
    return run_forecast(losses=[loss], **fields).result.steps[-1].optimal[0]


def run_backtest(**fields):
    return backtest(BacktestRequest.model_validate(fields))


def codes(outcome):
    return {warning.code for warning in outcome.warnings}
