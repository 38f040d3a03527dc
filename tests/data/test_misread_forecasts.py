"""A forecast that is read otherwise than it was meant says so, and names rows by their dates."""

import numpy as np
import pandas as pd
import pytest

from tests.api.helpers import create
from tests.books.helpers import days
from tests.data import routes
from tests.portfolios import helpers as portfolios
from tests.predictors.helpers import codes, run_backtest, run_forecast
from tests.scoring.helpers import plain, refusal
from tests.support import garch_path

# Row t of TRUTH is the variance of return t, and it has one more row than there are returns.
RETURNS, TRUTH = garch_path(301)
RETURNS, DATES = RETURNS[:-1], days(301)
DATA = {"returns": RETURNS, "dates": DATES[:-1]}
SUPPLIED = {"kind": "supplied", "regressor": "x"}
DATING = {"stale_forecast", "forecast_dating_assumed", "regressor_held", "look_ahead"}
MISNAMED = "named_for_other_horizon"
MODEL_ROUTES = [routes.backtest, routes.book, routes.monitor]


def with_regressor(values, data=DATA, **options):
    return plain(data | {"regressors": [{"name": "x", "values": values, **options}]})


def test_a_variance_dated_by_its_target_is_called_stale_and_the_remedy_gives_tomorrows():
    stale = run_forecast(**with_regressor(TRUTH[:-1]), model=SUPPLIED)
    (warning,) = stale.warnings
    assert warning.code == "stale_forecast"
    assert "`known_in_advance`" in warning.detail
    longer = {"returns": np.append(RETURNS, np.nan), "dates": DATES}
    assert "stale_forecast" in codes(run_forecast(**with_regressor(TRUTH, longer), model=SUPPLIED))
    mended = run_forecast(**with_regressor(TRUTH, longer, known_in_advance=True), model=SUPPLIED)
    assert not mended.warnings
    assert mended.result.steps[0].variance == pytest.approx(TRUTH[-1])


@pytest.mark.parametrize("route", MODEL_ROUTES)
def test_every_route_with_models_tells_the_two_datings_apart(route):
    options = {"models": [SUPPLIED], "window": {"size": 250}}
    assert route(with_regressor(TRUTH[:-1]), **options).codes & DATING == {"stale_forecast"}
    assert not route(with_regressor(TRUTH[1:]), **options).codes & DATING


def test_where_the_rows_cannot_show_the_dating_the_assumption_is_stated():
    short = with_regressor(TRUTH[:20], {"returns": RETURNS[:20]})
    assert codes(run_forecast(**short, model=SUPPLIED)) & DATING == {"forecast_dating_assumed"}


@pytest.mark.parametrize("route", routes.POINT_ROUTES.values())
def test_a_forecast_named_for_another_horizon(route):
    forecasts = [{"name": "garch_h3", "values": TRUTH[1:], "lag": 3}]
    options = {"forecasts": [forecasts[0] | {"lag": 1}]}
    (warning,) = (each for each in route(DATA, **options).warnings if each.code == MISNAMED)
    assert "`horizon: 3`" in warning.detail
    assert MISNAMED not in route(DATA, forecasts, horizon=3).codes


@pytest.mark.parametrize("route", routes.VAR_ROUTES.values())
def test_a_var_forecast_named_for_another_horizon(route):
    var = [{"name": "hs h10", "value_at_risk": 2.33 * np.sqrt(TRUTH[:-1])}]
    assert MISNAMED in route(DATA, var=var).codes


def test_which_names_state_a_horizon():
    stating = ["h.3", "H.03", "garch h22", "T+2", "var_h5_99", "horizon 4"]
    others = ["garch11", "arch3", "h1", "h.01", "month3", "h0.5", "h2o", "egarch(1,1)"]
    forecasts = [{"name": name, "values": TRUTH[:-1]} for name in stating + others]
    found = [each for each in routes.evaluation(DATA, forecasts).warnings if each.code == MISNAMED]
    assert [each.detail.split("'")[1] for each in found] == stating


def test_a_column_named_for_another_horizon_whatever_the_forecast_is_called(client):
    frame = pd.DataFrame({"date": DATES[:-1], "r": RETURNS, "garch h3": TRUTH[1:]})
    dataset = client.post("/v1/datasets", content=frame.to_csv(index=False)).json()["id"]
    sent = {"dataset_id": dataset, "returns": "r"}

    def count(reply):
        return [each["code"] for each in reply["warnings"]].count(MISNAMED)

    def forecasts(name="*", values="* h3", **options):
        return {"forecasts": [{"name": name, "values": values, "lag": 3, **options}]}

    assert count(create(client, "evaluation", sent | forecasts())) == 1
    assert count(create(client, "evaluation", sent | forecasts("garch h3", "garch h3"))) == 1
    assert count(create(client, "evaluation", sent | forecasts() | {"horizon": 3})) == 0
    assert count(create(client, "backtest", sent | forecasts())) == 1
    assert count(create(client, "backtest", sent | forecasts(horizon=3) | {"horizons": [3]})) == 0
    for horizon, expected in ((1, 1), (3, 0)):
        made = client.post("/v1/monitors", json={"forecasts": ["garch"], "horizon": horizon})
        state = client.post(f"/v1/monitors/{made.json()['id']}/rows", json=sent | forecasts())
        assert count(state.json()) == expected


# After a crash and two still rows, the mean of the last two squares is next to nothing.
SHORT = {"kind": "moving_average", "length": 2}
STILL = RETURNS.copy()
STILL[[7, 290, 298, 299]] = np.nan, 40, 0.01, 0.01


def test_the_extreme_row_behind_an_implausible_forecast_is_named_with_its_date():
    data, place = DATA | {"returns": STILL}, f"extreme value in row 290 ({DATES[290]})"
    assert place in run_forecast(**plain(data), model=SHORT).result.implausible
    for route in MODEL_ROUTES:
        warnings = route(data, models=[SHORT], window={"size": 250}).warnings
        # A monitor does not store the empty row.
        own = place.replace("290", "289") if route is routes.monitor else place
        assert any(own in each.detail for each in warnings)
    returns = np.column_stack([STILL, RETURNS[::-1]]) / 100
    outcome = portfolios.run(returns, dates=DATES[:-1], models=[{"kind": "ccc", "margin": SHORT}])
    assert any(place in each.detail for each in outcome.warnings)


def test_refusals_of_a_single_value_give_its_date():
    def spoilt(value):
        return [{"name": "a", "values": np.where(np.arange(300) == 40, value, TRUTH[:-1])}]

    steep = [{"kind": "robust", "b": -20}]
    for route in (routes.evaluation, routes.backtest, routes.monitor):
        for code, found in {
            "loss_overflow": refusal(route, DATA, spoilt(1e-30), losses=steep),
            "non_positive_forecast": refusal(route, DATA, spoilt(0.0)),
            "value_too_large": refusal(route, DATA, spoilt(1e70)),
        }.items():
            assert found.code == code
            assert DATES[40] in found.detail
    assert DATES[0] in refusal(run_backtest, returns=[1e70, 1.0], dates=DATES[:2]).detail
