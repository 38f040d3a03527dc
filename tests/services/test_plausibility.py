"""No absurd forecast goes out unflagged, on any route."""

import re

import numpy as np
import pandas as pd
import pytest

from app.schemas.backtest import BacktestRequest
from app.schemas.forecast import ForecastRequest
from app.services.backtest import backtest
from app.services.forecast import forecast
from tests.api.helpers import create
from tests.books.helpers import days
from tests.data import routes
from tests.support import public_data

# After three still rows, the mean of the last three squares is next to nothing.
RETURNS = np.append(np.random.default_rng(0).normal(size=150), [0.01, -0.01, 0.01]).tolist()
SHORT = {"kind": "moving_average", "length": 3, "name": "short"}
OPTIONS = {"models": [SHORT, {"kind": "riskmetrics"}], "window": {"size": 100}}
OPTIONS["tail_probabilities"] = [0.05]


def dow(name, last):
    return pd.read_csv(public_data("dow29.csv"), index_col="date")[name][:last][-250:].tolist()


def flag(returns, model, **options):
    return forecast(ForecastRequest(returns=returns, model=model, **options)).result.implausible


def test_har_three_days_after_a_crash_is_flagged_and_riskmetrics_is_not():
    returns = dow("WMT", "2018-02-23")
    assert re.search("far below .* extreme value in row 246,", flag(returns, {"kind": "har"}))
    assert flag(returns, {"kind": "riskmetrics"}) is None


def test_a_variance_that_comes_from_two_degrees_of_freedom_is_flagged_with_that_cause():
    returns, model = dow("NKE", "2011-10-05"), {"kind": "gjr"}
    found = flag(returns, model | {"distribution": {"kind": "student_t"}})
    assert re.search("far above .* ν = 2.1", found)
    assert flag(returns, model) is None


def test_a_few_rows_without_an_es_are_named_and_the_others_tested():
    returns = pd.read_csv(public_data("nikkei_giot_laurent.csv"))["value"][700:1400].tolist()
    model = {"kind": "historical_simulation", "distribution": {"kind": "pareto_tails"}}
    options = {"models": [model], "window": {"size": 250}, "tail_probabilities": [0.01]}
    outcome = backtest(BacktestRequest(returns=returns, resamples=200, **options))
    warnings = {each.code: each for each in outcome.warnings}
    [tested] = outcome.result.horizons[0].var_evaluations
    gaps = warnings["shortfall_not_finite"].rows
    assert (len(gaps), tested.observations) == (4, 446)
    assert tested.forecasts[0].shortfall.p_value is not None
    # A gap is named by the row that it is for, and a forecast by the row that it was made on.
    assert gaps[0] - 2 in warnings["implausible_past_forecasts"].rows
    assert "many times its VaR" in flag(returns[: gaps[0] - 1], model, tail_probabilities=[0.01])


def test_a_tail_that_seldom_has_a_mean_leaves_the_var_tested_on_every_row():
    returns = np.random.default_rng(1).standard_t(0.7, 400).tolist()
    model = {"kind": "historical_simulation", "distribution": {"kind": "pareto_tails"}}
    options = {"models": [model], "window": {"size": 250}, "tail_probabilities": [0.01]}
    outcome = backtest(BacktestRequest(returns=returns, resamples=200, **options))
    assert outcome.result.horizons[0].var_evaluations[0].observations == 150
    assert any("too many rows for its ES" in each.detail for each in outcome.warnings)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e6])
def test_the_flag_follows_the_ratio_to_the_recent_levels_in_any_unit(unit):
    returns = [unit, -unit] * 50

    def flagged(variance):
        model = {"kind": "given", "variance": variance * unit**2}
        return flag(returns, model) is not None

    assert [flagged(each) for each in (0.1, 0.3, 1, 2.5, 4)] == [True, False, False, False, True]


def test_a_later_step_can_be_implausible_where_the_first_is_not():
    fixed = {"omega": 0.1, "alpha1": 0.3, "beta1": 0.699}
    model = {"kind": "garch", "parameters": [{"name": k, "value": v} for k, v in fixed.items()]}
    assert flag(RETURNS, model) is None
    assert "long-run level" in flag(RETURNS, model, horizon=100)


@pytest.mark.parametrize("route", [routes.backtest, routes.book, routes.monitor])
def test_every_route_warns_in_the_words_of_a_single_forecast(route):
    reply = route({"returns": RETURNS, "dates": days(len(RETURNS))}, **OPTIONS)
    found = [each.detail for each in reply.warnings if each.code == "implausible_forecast"]
    assert found == [flag(RETURNS, SHORT)]
    if route is routes.monitor:
        assert [each.implausible for each in reply.result.next] == [found[0], None]


def test_no_report_leads_with_a_flagged_forecast(client):
    def page(kind, body):
        run = create(client, kind, body)
        return run["result"], client.get(f"/v1/runs/{run['id']}/report").text

    result, text = page("forecast", {"returns": RETURNS, "model": SHORT})
    assert result["implausible"].startswith("Do not act")
    assert "puts volatility at" not in text

    alone = OPTIONS | {"models": [SHORT], "resamples": 200}
    result, text = page("backtest", alone | {"returns": RETURNS})
    assert result["next"][0]["implausible"].startswith("Do not act")
    assert ">implausible<" in text

    series = [
        {"name": "still", "returns": RETURNS},
        {"name": "moving", "returns": [*RETURNS[:-3], 1.0, -1.0, 1.0]},
    ]
    result, text = page("book", alone | {"series": series})
    assert [bool(each["implausible"]) for each in result["next"]] == [True, False]
    assert text.index("reports/moving") < text.index("reports/still")
