"""Regressors and realised measures: how they reach a model, and which are refused."""

import numpy as np
import pytest

from app.ingest import Table
from app.schemas.forecast import ForecastRequest
from app.services.forecasting.modelling import history_of, modelled_rows
from app.services.inputs.columns import resolve_columns
from app.services.inputs.observations import observe
from tests.predictors.helpers import run_backtest, run_forecast
from tests.scoring.helpers import plain, refusal, run, run_var, warned, with_value
from tests.support import garch_path

RETURNS, TRUTH = garch_path(200)
REALIZED = TRUTH * np.random.default_rng(1).chisquare(78, 200) / 78
NAN = np.nan


def history(table=None, **fields):
    request = ForecastRequest.model_validate(plain(fields))
    observations = observe(resolve_columns(request, table) if table else request, None)
    return history_of(observations, modelled_rows(observations))


@pytest.mark.parametrize(
    ("regressor", "expected"),
    [
        ({"values": [1, 2, NAN, 4, 5, NAN]}, [1, 2, 4, 5]),
        ({"values": [1, 2, NAN, 4, 5, 6], "known_in_advance": True}, [2, 4, 5, 6]),
        ({"values": [1, 2, NAN, 4, 5, NAN], "known_in_advance": True}, [2, 4, 5, 5]),
        (
            {"values": [2, 4, NAN, 6, 8, NAN], "unit": "volatility", "periods_per_year": 4},
            [1, 4, 9, 16],
        ),
    ],
)
def test_entry_t_is_what_may_explain_row_t(regressor, expected):
    regressor = regressor | {"name": "x", "values": np.array(regressor["values"])}
    found = history(prices=np.array([9, 8, NAN, 9, 7, NAN]), scale=100, regressors=[regressor])
    assert found.regressors["x"].tolist() == expected


def test_columns_of_a_dataset_serve_and_quarticity_follows_the_scale():
    table = Table({"rv": REALIZED, "rq": REALIZED**2, "x": TRUTH}, None)
    columns = {"realized_variance": "rv", "realized_quarticity": "rq"}
    found = history(table, **columns, scale=10, regressors=[{"name": "x", "values": "x"}])
    np.testing.assert_allclose(found.realized_quarticity, found.proxy**2)
    np.testing.assert_array_equal(found.regressors["x"][1:], TRUTH)


def forecast(model, **fields):
    return run_forecast(**plain({"realized_variance": REALIZED} | fields), model=model)


def backtest(model, **fields):
    data = plain({"realized_variance": REALIZED} | fields)
    return run_backtest(**data, models=[model], window={"size": 150})


def sent(values, **fields):
    return {"regressors": [{"name": "x", "values": values, **fields}]}


HAR_X, LOG_HAR_X = ({"kind": kind, "regressors": ["x"]} for kind in ("har", "log_har"))
HARQ, X = {"kind": "harq"}, "/regressors/0/values"


@pytest.mark.parametrize("route", [forecast, backtest])
@pytest.mark.parametrize(
    ("model", "fields", "code", "pointer"),
    [
        (HAR_X, sent(with_value(TRUTH, 70, NAN)), "missing_regressor", f"{X}/70"),
        (LOG_HAR_X, sent(with_value(TRUTH, 70, 0)), "non_positive_regressor", f"{X}/70"),
        (HAR_X, sent(with_value(TRUTH, 7, -1), unit="volatility"), "negative_regressor", f"{X}/7"),
        (HAR_X, sent(np.ones(200)), "constant_regressor", X),
        (HAR_X, sent(TRUTH[1:]), "length_mismatch", X),
        (HAR_X, {}, "unknown_regressor", "/regressors"),
        ({"kind": "har"}, sent(TRUTH), "option_has_no_effect", "/regressors/0"),
        ({"kind": "har"}, {"realized_quarticity": TRUTH}, "option_has_no_effect", "quarticity"),
        (HARQ, {}, "missing_data", "/realized_quarticity"),
        (HARQ, {"realized_quarticity": with_value(TRUTH, 9, NAN)}, "missing_measure", "ity/9"),
        (HARQ, {"realized_quarticity": with_value(TRUTH, 9, -1)}, "negative_quarticity", "ity/9"),
        (HARQ, {"realized_quarticity": np.ones(200)}, "constant_measure", "/realized_quarticity"),
    ],
)
def test_an_unusable_input_is_refused_at_its_row(route, model, fields, code, pointer):
    error = refusal(route, model, **fields)
    assert error.code == code
    assert error.pointer.endswith(pointer)


@pytest.mark.parametrize("route", [run, run_var])
def test_a_run_without_models_takes_no_regressor(route):
    error = refusal(route, {"a": TRUTH}, returns=RETURNS, **sent(TRUTH))
    assert error.code == "option_has_no_effect"


def test_a_value_known_in_advance_comes_from_one_more_row():
    known = sent(TRUTH, known_in_advance=True)
    assert list(warned(forecast(HAR_X, **known))) == ["regressor_held"]
    outcome = forecast(HAR_X, **known, realized_variance=with_value(REALIZED, -1, NAN))
    assert not outcome.warnings
    assert outcome.result.steps[0].variance == pytest.approx(TRUTH[-1], rel=0.1)
