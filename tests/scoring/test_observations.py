import numpy as np
import pytest
from numpy.testing import assert_allclose

from app.schemas.data import DataRequest
from app.series import Range, SquaredReturn
from app.services.inputs.checks import Inputs
from app.services.inputs.observations import observe
from tests.scoring.helpers import plain, refusal

NAN = np.nan


def observed(proxy=None, **fields):
    return observe(DataRequest.model_validate(plain(fields)), proxy)


def test_a_return_spans_a_missing_price_and_says_so():
    seen = observed(prices=[None, 100, 110, None, 121], scale=100)
    assert_allclose(seen.returns, [NAN, NAN, 100 * np.log(1.1), NAN, 100 * np.log(1.1)])
    (notice,) = Inputs(seen).warnings
    assert notice.code == "return_spans_gap"
    assert "row 4" in notice.detail


def test_each_target_has_its_actual():
    seen = observed(returns=[-2, 0, None])
    assert_allclose(seen.actual("variance"), [4, 0, NAN])
    assert_allclose(seen.actual("return"), [-2, 0, NAN])
    assert_allclose(seen.actual("absolute_return"), [2, 0, NAN])
    assert_allclose(seen.actual("log_variance"), [np.log(4), NAN, NAN])


@pytest.mark.parametrize("proxy", [None, SquaredReturn(kind="squared_return"), Range(kind="range")])
def test_every_proxy_follows_the_square_of_the_scale(proxy):
    data = {"returns": [0.01, -0.02], "realized_variance": [1e-4, 3e-4]}
    data |= {"high": [101, 103], "low": [99, 100]}
    assert_allclose(observed(proxy, **data, scale=100).proxy, 1e4 * observed(proxy, **data).proxy)


def test_the_range_proxy_is_unbiased_for_a_brownian_motion():
    steps = 0.02 * np.random.default_rng(0).standard_normal((1500, 2000)) / np.sqrt(2000)
    prices = 50 * np.exp(steps.cumsum(axis=1))
    seen = observed(high=prices.max(axis=1), low=prices.min(axis=1))
    assert seen.proxy_definition.kind == "range"
    assert seen.proxy.mean() == pytest.approx(0.02**2, rel=0.07)


def test_realised_variance_stands_alone_but_gives_no_returns():
    seen = observed(realized_variance=[1, 2])
    assert seen.proxy.tolist() == [1, 2]
    assert refusal(seen.actual, "return").code == "missing_data"


def dated(*dates):
    return {"returns": [1, 2], "dates": list(dates)}


@pytest.mark.parametrize(
    ("fields", "code", "pointer"),
    [
        ({}, "missing_data", "/returns"),
        ({"returns": [1], "prices": [1]}, "conflicting_data", "/prices"),
        ({"returns": [1], "realized_variance": [1, 2]}, "length_mismatch", "/realized_variance"),
        ({"returns": "close"}, "dataset_required", "/returns"),
        ({"returns": [1, 1e200]}, "value_too_large", "/returns/1"),
        ({"returns": [1e50], "scale": 1e20}, "value_too_large", "/scale"),
        ({"prices": [1, 0]}, "non_positive_price", "/prices/1"),
        ({"realized_variance": [1, None, -1]}, "negative_variance", "/realized_variance/2"),
        ({"high": [2, 1], "low": [1, 2]}, "high_below_low", "/high/1"),
        ({"high": [2]}, "missing_data", "/low"),
        ({"returns": [1], "proxy": Range(kind="range")}, "missing_data", "/proxy"),
        (dated("2020-01-01"), "length_mismatch", "/dates"),
        (dated("2020-01-01", "2020-02-30"), "invalid_date", "/dates/1"),
        (dated("2020-01-01", "2020-01-02T00:00Z"), "invalid_date", "/dates/1"),
        (dated("2020-01-01", "2020-01-01T00:00"), "duplicate_date", "/dates/1"),
        (dated("2020-01-02", "2020-01-01"), "dates_not_sorted", "/dates/1"),
        (dated("2020-01-01T10:00Z", "2020-01-01T11:00+02:00"), "dates_not_sorted", "/dates/1"),
    ],
)
def test_bad_data_are_refused_where_they_are(fields, code, pointer):
    error = refusal(observed, **fields)
    assert (error.code, error.pointer) == (code, pointer)


def test_a_refusal_names_the_rows_date():
    error = refusal(observed, prices=[18.27, -37.63], dates=["2020-04-17", "2020-04-20"])
    assert "2020-04-20" in error.detail
