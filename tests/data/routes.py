"""The same data, forecasts and VaR forecasts, sent to each kind of run."""

from dataclasses import dataclass
from datetime import UTC, datetime

from app.schemas.backtest import BacktestRequest
from app.schemas.book import BookRequest
from app.schemas.common import RunWarning
from app.schemas.evaluation import EvaluationRequest
from app.schemas.monitor import MonitorRequest, MonitorRows
from app.schemas.var_evaluation import VarEvaluationRequest
from app.services import backtest as backtests
from app.services import book as books
from app.services.evaluation import evaluate
from app.services.monitor import Monitor
from app.services.var_evaluation import evaluate_var
from tests.scoring.helpers import plain

NOW = datetime(2024, 1, 1, tzinfo=UTC)


@dataclass
class Reply:
    warnings: list
    decision: object = None
    """Among the point forecasts."""
    var_decisions: tuple = ()
    series: object = None
    result: object = None

    @property
    def codes(self):
        return {warning.code for warning in self.warnings}

    def tested(self, name):
        """The VaR against which each date's return was tested."""
        own = next(each for each in self.series.risk if each.name == name)
        figures = zip(self.series.dates, own.returns, own.value_at_risk, strict=True)
        return {date: var for date, outcome, var in figures if None not in (outcome, var)}


def _warnings(outcome):
    return [RunWarning.of(notice) for notice in outcome.warnings]


def _by_horizons(options):
    others = {name: value for name, value in options.items() if name != "horizon"}
    return others | {"horizons": [options.get("horizon", 1)], "resamples": 200}


def _with_a_forecast(data, forecasts, options):
    """With neither forecasts nor models, a backtest would run the default models."""
    flat = [{"name": "flat", "values": [1.0] * len(data["dates"])}]
    return list(forecasts) or ([] if "models" in options else flat)


def evaluation(data, forecasts=(), var=(), **options):
    body = plain({**data, "forecasts": list(forecasts), "resamples": 200, **options})
    outcome = evaluate(EvaluationRequest(**body))
    return Reply(_warnings(outcome), outcome.result.decision, (), outcome.series[0], outcome.result)


def var_evaluation(data, forecasts=(), var=(), **options):
    body = plain({**data, "forecasts": list(var), "resamples": 200, **options})
    outcome = evaluate_var(VarEvaluationRequest(**body))
    return Reply(
        _warnings(outcome), None, (outcome.result.decision,), outcome.series[0], outcome.result
    )


def backtest(data, forecasts=(), var=(), **options):
    supplied = {
        "forecasts": _with_a_forecast(data, forecasts, options),
        "risk_forecasts": list(var),
    }
    options = _by_horizons(options)
    outcome = backtests.backtest(BacktestRequest(**plain({**data, **supplied, **options})))
    (own,) = outcome.result.horizons
    tails = tuple(each.decision for each in own.var_evaluations)
    return Reply(
        _warnings(outcome), own.evaluation.decision, tails, outcome.series[0], own.evaluation
    )


def book(data, forecasts=(), var=(), **options):
    supplied = {
        "forecasts": _with_a_forecast(data, forecasts, options),
        "risk_forecasts": list(var),
    }
    options = _by_horizons(options)
    series = [{"name": "only", **data, **supplied}]
    outcome = books.book(BookRequest(**plain({"series": series, **options})))
    (own,) = outcome.result.horizons
    tails = tuple(each.decision for each in own.var_evaluations)
    return Reply(outcome.result.series_warnings, own.pooled.decision, tails, None, own.pooled)


def monitor(data, forecasts=(), var=(), losses=(), **options):
    definition = {
        "forecasts": [each["name"] for each in forecasts],
        "risk_forecasts": [
            {k: each[k] for k in ("name", "probability") if k in each} for each in var
        ],
        **({"loss": losses[0]} if losses else {}),
    }
    started = Monitor.start(MonitorRequest(**definition, **options), "id", NOW)
    rows = MonitorRows(**plain({**data, "forecasts": list(forecasts), "risk_forecasts": list(var)}))
    done = started.prepare(rows).run(NOW)
    state = done.state
    stored = Monitor.stored(
        started.definition.model_dump_json(), state.model_dump_json(), done.columns, done.blocks
    )
    tails = tuple(each.decision for each in state.risk_standings)
    return Reply(state.warnings, state.decision, tails, stored.series(), state)


POINT_ROUTES = {route.__name__: route for route in (evaluation, backtest, book, monitor)}
VAR_ROUTES = {route.__name__: route for route in (var_evaluation, backtest, book, monitor)}
