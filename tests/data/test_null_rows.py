"""Rows that are null throughout change no result of any run, only row numbers and `dropped`."""

import numpy as np
import pandas as pd
import pytest

from app.schemas.book import BookRequest
from app.services.book import book
from tests.predictors.helpers import LINLIN, run_backtest, run_forecast
from tests.scoring.helpers import plain, run, run_var, smoothed
from tests.support import garch_path

ROWS = 420
EWMA = {"kind": "riskmetrics"}
ABOUT_NULLS = {"return_spans_gap", "latest_rows_missing"}


def market(seed):
    """Business days less some holidays, with forecasts labelled by the row they were made on."""
    generator = np.random.default_rng(seed)
    returns, variances = garch_path(ROWS, seed=seed)
    days = pd.bdate_range("2019-01-01", periods=ROWS + 15)
    table = {
        "returns": returns,
        "prices": 100 * np.exp(returns.cumsum() / 100),
        "realized": variances * generator.chisquare(78, ROWS) / 78,
        "fast": smoothed(returns).to_numpy(),
        "slow": pd.Series(returns**2).rolling(60, min_periods=1).mean().to_numpy(),
    }
    return pd.DataFrame(table, days[np.sort(generator.choice(len(days), ROWS, replace=False))])


def with_null_rows(table, seed):
    """Holidays and weekends, all or some, and rows before the first and after the last."""
    days = pd.date_range(table.index[0] - pd.Timedelta(days=9), periods=640)
    listed = np.random.default_rng(seed).random(len(days)) < (1, 0.4)[seed % 2]
    return table.reindex(table.index.union(days[listed]))


def dates(table):
    return list(table.index.strftime("%Y-%m-%d"))


def evaluation(table):
    rivals = {name: {"values": 5 * table[name], "lag": 5} for name in ("fast", "slow")}
    data = {"returns": table["returns"], "realized_variance": table["realized"]}
    proxy = {"kind": "realized_variance", "rescale": True}
    return run(rivals, **data, proxy=proxy, dates=dates(table), horizon=5, cumulative=True)


def var_evaluation(table, horizon):
    volatilities = {name: np.sqrt(horizon * table[name]) for name in ("fast", "slow")}
    limits = {
        name: {"value_at_risk": 1.64 * own, "expected_shortfall": 2.06 * own, "lag": horizon}
        for name, own in volatilities.items()
    }
    data = {"prices": table["prices"], "scale": 100, "return_type": "simple"}
    summed = {"horizon": horizon, "cumulative": horizon > 1}
    return run_var(limits, **data, **summed, dates=dates(table), probability=0.05, resamples=200)


def forecast(table):
    data = plain({"prices": table["prices"], "scale": 100, "dates": dates(table)})
    ahead = {"horizon": 3, "losses": [LINLIN], "tail_probabilities": [0.05], "paths": 1000}
    return run_forecast(**data, **ahead, model=EWMA)


def backtest(table, period, horizon, size):
    rows = horizon * {"row": 1, "week": 5, "month": 21}[period]
    limit = {"value_at_risk": 1.64 * np.sqrt(rows * table["fast"]), "probability": 0.05}
    request = {
        "returns": table["returns"],
        "dates": dates(table),
        "forecasts": [{"name": "slow", "values": rows * table["slow"], "lag": horizon}],
        "risk_forecasts": [{"name": "desk", "lag": horizon, **limit}],
    }
    layout = {"period": period, "horizons": [horizon], "cumulative": True, "window": {"size": size}}
    return run_backtest(**plain(request), **layout, models=[EWMA], resamples=200, paths=1000)


def pooled(table, models):
    """Two series, one of which starts later."""
    supplied = {name: {"name": name, "values": table[name], "lag": 2} for name in ("fast", "slow")}
    late = table["returns"].where(table.index >= "2019-03-01")
    series = [
        {"name": name, "dates": dates(table), "returns": own, "forecasts": list(supplied.values())}
        for name, own in (("early", table["returns"]), ("late", -1.1 * late))
    ]
    options = {"models": models, "window": {"size": 200}} if models else {}
    summed = {"horizons": [2], "cumulative": True}
    return book(BookRequest(series=plain(series), resamples=200, **summed, **options))


RUNS = {
    "book": lambda table: pooled(table, [EWMA]),
    "book of supplied forecasts": lambda table: pooled(table, []),
    "evaluation": evaluation,
    "var_evaluation": lambda table: var_evaluation(table, 1),
    "ten-day var_evaluation": lambda table: var_evaluation(table, 10),
    "forecast": forecast,
    "backtest": lambda table: backtest(table, "row", 1, 300),
    "five-day backtest": lambda table: backtest(table, "row", 5, 350),
    "weekly backtest": lambda table: backtest(table, "week", 1, 60),
    "monthly backtest": lambda table: backtest(table, "month", 1, 8),
}


def without_positions(value):
    if isinstance(value, dict):
        kept = value.keys() - {"dropped", "rows", "series_warnings"}
        return {key: without_positions(value[key]) for key in kept}
    return [without_positions(item) for item in value] if isinstance(value, list) else value


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", RUNS)
def test_null_rows_change_nothing(kind, seed):
    table = market(seed)
    outcomes = [RUNS[kind](each) for each in (table, with_null_rows(table, seed))]
    dense, sparse = (
        without_positions([part.model_dump() for part in (outcome.result, *outcome.series)])
        for outcome in outcomes
    )
    assert sparse == dense
    dense, sparse = ({w.code for w in outcome.warnings} - ABOUT_NULLS for outcome in outcomes)
    assert sparse == dense
