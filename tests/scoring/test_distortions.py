import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy import optimize, stats

from app.losses import AnyLoss
from app.schemas.distortions import DistortionQuery
from app.series.noise import ChiSquareNoise, RangeNoise, StudentNoise
from app.services.distortions import distortion, proxy_distortions
from tests.scoring.helpers import kinds, refusal


def factors(**query):
    return {item.loss: item.factor for item in proxy_distortions(DistortionQuery(**query)).items}


@pytest.mark.parametrize(
    ("query", "row"),
    [
        ({}, [0.2807, 0.6366, 3, 0.4549, 2.3660]),
        ({"degrees_of_freedom": 10}, [0.2490, 0.5981, 4, 0.3918, 2.5801]),
        ({"degrees_of_freedom": 6}, [0.2231, 0.5625, 6, 0.3433, 2.8216]),
        ({"proxy": "range"}, [0.8450, 0.9184, 1.4073, 0.8273, 1.1874]),
        ({"proxy": "realized_variance", "intervals": 13}, [0.9241, 0.9623, 1.1538, 0.9492, 1.1030]),
        ({"proxy": "realized_variance", "intervals": 78}, [0.9872, 0.9936, 1.0256, 0.9915, 1.0171]),
    ],
)
def test_the_exact_values_of_pattons_tables(query, row):
    expected = dict(zip(["mse_log", "mse_sd", "mse_prop", "mae", "mae_prop"], row, strict=True))
    expected |= {"mae_log": row[3], "mae_sd": row[3], "mse": 1, "qlike": 1}
    assert factors(**query) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    "loss",
    [
        *kinds("qlike", "mse_log", "mse_sd", "mse_prop", "mae", "mae_sd", "mae_prop"),
        {"kind": "linlin", "under": 3, "over": 1},
        {"kind": "quadquad", "under": 1, "over": 4},
    ],
)
@pytest.mark.parametrize(
    ("noise", "law"),
    [
        (ChiSquareNoise(5), stats.chi2(5, scale=1 / 5)),
        (StudentNoise(17.5), stats.f(1, 17.5, scale=15.5 / 17.5)),
    ],
)
def test_a_factor_minimises_the_loss_itself(loss, noise, law):
    loss = TypeAdapter(AnyLoss).validate_python(loss)
    proxies = law.ppf((np.arange(20_000) + 0.5) / 20_000)
    best = optimize.minimize_scalar(lambda h: loss(proxies, np.array(h)).mean(), bounds=(0.05, 9))
    assert distortion(loss, noise) == pytest.approx(best.x, rel=0.01)


def test_the_range_law_is_a_distribution_with_mean_one():
    assert [RangeNoise().moment(0), RangeNoise().moment(1)] == pytest.approx([1, 1])


def test_factors_reach_their_limits():
    assert factors(degrees_of_freedom=1e6) == pytest.approx(factors(), abs=1e-4)
    many = factors(proxy="realized_variance", intervals=1_000_000)
    assert list(many.values()) == pytest.approx([1] * 9, abs=1e-5)


@pytest.mark.parametrize(
    ("degrees", "absent"),
    [(4, ["mse_prop"]), (2.01, ["mse_prop"]), (2.0001, ["mse_prop", "mae_prop"])],
)
def test_a_factor_that_heavy_tails_make_infinite_is_null(degrees, absent):
    found = factors(degrees_of_freedom=degrees)
    assert [loss for loss, factor in found.items() if factor is None] == absent


@pytest.mark.parametrize(
    ("query", "pointer"),
    [
        ({"intervals": 13}, "/intervals"),
        ({"proxy": "realized_variance"}, "/intervals"),
        ({"proxy": "range", "degrees_of_freedom": 5}, "/degrees_of_freedom"),
    ],
)
def test_options_must_suit_the_proxy(query, pointer):
    assert refusal(factors, **query).pointer == pointer
