"""Inputs on which two kinds of run could easily disagree, and the answer that all must give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from app.series.alignment import lagged
from tests.data.routes import POINT_ROUTES, VAR_ROUTES, backtest, monitor, var_evaluation
from tests.support import garch_path, public_data, weekdays

ROWS = 600
RETURNS, TRUTH = garch_path(ROWS)
VAR = 2.3263 * np.sqrt(TRUTH)
DATA = {"returns": RETURNS, "dates": weekdays(ROWS)}
HOLIDAYS = np.arange(ROWS) % 25 == 24
WITH_HOLIDAYS = DATA | {"returns": np.where(HOLIDAYS, np.nan, RETURNS)}
every_point_route = pytest.mark.parametrize("route", POINT_ROUTES.values(), ids=POINT_ROUTES)
every_var_route = pytest.mark.parametrize("route", VAR_ROUTES.values(), ids=VAR_ROUTES)


def made_a_row_early(values):
    return np.append(values[1:], values[-1])


@pytest.mark.parametrize("horizon", [1, 5])
def test_a_model_does_not_change_how_a_desks_var_is_aligned(horizon):
    desk = {"name": "desk", "value_at_risk": np.sqrt(horizon) * VAR, "lag": horizon}
    layout = {"horizon": horizon, "cumulative": horizon > 1}
    model = {"models": [{"kind": "riskmetrics"}], "window": {"size": 100}, "paths": 1000}
    alone, beside = (
        monitor(WITH_HOLIDAYS, var=[desk], **layout, **own).tested("desk") for own in ({}, model)
    )
    assert alone == beside == var_evaluation(WITH_HOLIDAYS, var=[desk], **layout).tested("desk")


@pytest.mark.parametrize("route", [var_evaluation, backtest, monitor])
def test_a_var_that_is_sent_on_holidays_does_not_move_one_that_is_not(route):
    early = made_a_row_early(VAR)
    closed = {"name": "closed", "value_at_risk": np.where(HOLIDAYS, np.nan, early), "lag": 1}
    open_ = {"name": "open", "value_at_risk": 1.1 * early, "lag": 1}
    both = route(WITH_HOLIDAYS, var=[closed, open_])
    assert both.tested("closed") == route(WITH_HOLIDAYS, var=[closed]).tested("closed")
    # The row after a holiday is tested against the last VaR that each desk sent.
    day = DATA["dates"][50]
    assert (both.tested("closed")[day], both.tested("open")[day]) == (early[48], 1.1 * early[49])


@pytest.mark.parametrize("seed", range(20))
def test_a_lag_gives_each_row_the_last_value_sent_before_its_outcomes(seed):
    generator = np.random.default_rng(seed)
    has_outcome, lag = generator.random(30) < 0.7, 1 + seed % 4
    values = np.where(generator.random(30) < 0.7, np.arange(30.0), np.nan)
    expected, exists = np.full(30, np.nan), has_outcome | ~np.isnan(values)
    counts = has_outcome | (exists & (has_outcome.cumsum() == 0))
    for row in np.flatnonzero(exists):
        origins = [s for s in range(row) if exists[s] and counts[s + 1 : row].sum() >= lag - 1]
        expected[row] = values[origins[-1]] if origins else np.nan
    assert_array_equal(lagged(values, lag, np.flatnonzero(has_outcome)), expected)


RIVALS = [{"name": "true", "values": TRUTH}, {"name": "low", "values": 0.45 * TRUTH}]


@every_point_route
def test_qlike_scores_the_absolute_return(route):
    sizes = [{"name": name, "values": k * np.sqrt(TRUTH)} for name, k in (("a", 0.8), ("b", 0.4))]
    reply = route(DATA, sizes, target="absolute_return", losses=[{"kind": "qlike"}])
    assert (reply.decision.status, reply.decision.use) == ("clear_winner", "a")


@every_point_route
def test_a_proxy_is_harmless_beside_a_target_that_is_observed(route):
    means = [{"name": name, "values": np.full(ROWS, k)} for name, k in (("a", 0.0), ("b", 0.8))]
    proxy = {"kind": "squared_return", "demean": True}
    assert route(DATA, means, target="return", proxy=proxy).decision.use == "a"


@pytest.mark.parametrize("route", [backtest, VAR_ROUTES["book"], monitor])
def test_one_name_can_have_a_var_at_two_probabilities(route):
    desks = [
        {"name": "desk", "probability": 0.01, "value_at_risk": VAR},
        {"name": "desk", "probability": 0.025, "value_at_risk": 0.5 * VAR},
    ]
    assert [each.ruled_out for each in route(DATA, var=desks).var_decisions] == [[], ["desk"]]


@every_var_route
def test_an_es_that_equals_its_var_is_named_and_not_held_against_the_var(route):
    reply = route(DATA, var=[{"name": "desk", "value_at_risk": VAR, "expected_shortfall": VAR}])
    assert "shortfall_equals_var" in reply.codes
    assert reply.var_decisions[0].contenders == ["desk"]


@every_point_route
def test_a_low_proxy_is_named_beside_a_single_forecast(route):
    realized = 0.6 * TRUTH * np.random.default_rng(1).chisquare(78, ROWS) / 78
    reply = route(DATA | {"realized_variance": realized}, RIVALS[:1])
    assert ("proxy_level" in reply.codes, reply.decision.status) == (True, "untested")


@every_point_route
def test_only_a_robust_loss_decides_for_the_variance(route):
    reply = route(DATA, RIVALS, losses=[{"kind": "mae"}])
    assert (reply.decision.use, "non_robust_loss" in reply.codes) == ("true", True)


def test_a_monitor_still_ranks_under_the_loss_that_was_asked_for():
    state = monitor(DATA, RIVALS, losses=[{"kind": "mae"}]).result
    assert (state.loss_title, state.ranking[0].name) == ("mae", "low")
    assert (state.reference.loss_title, state.reference.ranking[0].name) == ("qlike", "true")


@pytest.mark.slow
@pytest.mark.parametrize("route", [backtest, VAR_ROUTES["book"], monitor])
def test_a_low_proxy_withholds_nothing_from_a_model_that_would_follow_its_correction(route):
    table = pd.read_csv(public_data("oxfordman_spx.csv"))
    data = {"returns": table["open_to_close"], "realized_variance": table["rv5"], "scale": 100}
    data["dates"] = table["date"].tolist()
    models = [{"kind": kind} for kind in ("garch", "log_har", "realized_garch")]
    options = {"models": models, "refit_every": 20}
    sent = route(data, **options)
    advised = route(data, **options, proxy={"kind": "realized_variance", "rescale": True})
    assert "proxy_level" in sent.codes - advised.codes
    assert sent.decision.use == advised.decision.use == "log_har"


@every_point_route
def test_a_crash_in_the_latest_rows_is_no_change_of_unit(route):
    returns = np.where(np.arange(ROWS) == ROWS - 3, -200.0, RETURNS)
    assert "unit_mismatch" not in route(DATA | {"returns": returns}, RIVALS).codes
