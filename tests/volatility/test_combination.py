import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from app.errors import InvalidInputError
from app.volatility.model import History, Origins
from app.volatility.models.combination import Combination
from tests.support import garch_returns
from tests.volatility.smoothers.driving import (
    conditional,
    forecasts,
    rolling,
    squared,
    summary,
    whole,
)

HISTORY = squared(garch_returns(420))
GARCH = {"kind": "garch"}
RISKMETRICS = {"kind": "riskmetrics"}
AVERAGES = [{"kind": "moving_average", "length": length} for length in (2, 20)]
EGARCH_T = {"kind": "egarch", "distribution": {"kind": "student_t", "degrees_of_freedom": 6}}


def combine(*members, weights="equal"):
    return Combination.model_validate(
        {"kind": "combination", "members": list(members), "weights": weights}
    )


def weights_of(model, history):
    return model.estimate(history, whole(history)).values[0, -len(model.members) :]


def test_equal_weights_average_the_variances_at_every_step():
    model, windows = combine(GARCH, RISKMETRICS, {"kind": "har"}), rolling(HISTORY, 400)
    alone = [conditional(member, HISTORY, windows, 5).variances(5) for member in model.members]
    assert_allclose(conditional(model, HISTORY, windows, 5).variances(5), np.mean(alone, axis=0))


def test_the_mean_is_averaged_over_the_members_that_have_one():
    given = {"kind": "given", "mean": 0.3, "variance": 1.0}
    model = combine({"kind": "garch", "mean": "ar1"}, given, RISKMETRICS)
    autoregressive = conditional(model.members[0], HISTORY, whole(HISTORY)).means(1)
    assert_allclose(
        conditional(model, HISTORY, whole(HISTORY)).means(1), (autoregressive + 0.3) / 2
    )
    assert_array_equal(conditional(combine(*AVERAGES), HISTORY, whole(HISTORY)).means(1), 0)


@pytest.mark.parametrize(("size", "scored"), [(100, 80), (400, 250)])
def test_inverse_loss_weights_come_from_the_latest_errors_in_the_window(size, scored):
    proxy = pd.Series(HISTORY.proxy)
    members = pd.DataFrame({length: proxy.rolling(length).mean() for length in (2, 20)})
    precision = 1 / (members.shift().sub(proxy, axis=0) ** 2).rolling(scored).mean()
    expected = (precision * members).sum(axis=1) / precision.sum(axis=1)
    model = combine(*AVERAGES, weights="inverse_loss")
    assert_allclose(forecasts(model, HISTORY, size), expected[size - 1 :])


def test_in_a_study_by_period_a_daily_member_is_judged_on_its_sums():
    edges = np.concatenate(([0], np.resize([4, 5, 3], 31).cumsum()))
    history = squared(garch_returns(edges[30]), edges)
    model = combine(
        {"kind": "given", "variance": 0.8}, {"kind": "random_walk"}, weights="inverse_loss"
    )
    sums = np.add.reduceat(history.proxy, edges[:30])
    errors = np.array([sums[1:] - 0.8 * np.diff(edges)[1:30], np.diff(sums)])
    precision = 1 / np.mean(errors**2, axis=1)
    assert_allclose(weights_of(model, history), precision / precision.sum())


def test_members_without_error_share_all_the_weight():
    history = squared(np.resize([1.0, -1.0], 60))
    model = combine(*AVERAGES, {"kind": "given", "variance": 2.0}, weights="inverse_loss")
    assert_array_equal(weights_of(model, history), [0.5, 0.5, 0])


def test_an_infinite_variance_carries_through_unless_its_member_has_no_weight():
    model, window = combine(EGARCH_T, RISKMETRICS), whole(HISTORY)
    values = model.estimate(HISTORY, window).values
    origin = Origins(window.stops, window.starts)
    first, second = model.forecast(HISTORY, window, values, origin, 2).variances(2)[0]
    assert np.isfinite(first)
    assert second == np.inf
    values[0, -2:] = 0, 1
    assert_allclose(
        model.forecast(HISTORY, window, values, origin, 2).variances(2),
        conditional(model.members[1], HISTORY, window, 2).variances(2),
    )


def test_dropping_a_members_tails_is_announced():
    (notice,) = conditional(combine(EGARCH_T, EGARCH_T), HISTORY, whole(HISTORY)).notices
    assert notice.code == "combination_is_normal"
    assert conditional(combine(GARCH, RISKMETRICS), HISTORY, whole(HISTORY)).notices == []


def test_parameters_are_reported_under_their_members_names():
    model = combine({"kind": "regression", "name": "ols"}, RISKMETRICS)
    parameters = summary(model, HISTORY).parameters
    names = ["ols.intercept", "ols.beta1", "riskmetrics.decay", "ols.weight", "riskmetrics.weight"]
    assert [parameter.name for parameter in parameters] == model.parameter_names() == names
    alone = summary(model.members[0], HISTORY).parameters
    assert parameters[1].robust_standard_error == alone[1].robust_standard_error > 0
    assert len(set(combine(RISKMETRICS, RISKMETRICS).parameter_names())) == 4


def test_a_members_failed_fit_is_the_combinations():
    history = History(None, np.concatenate((np.ones(30), HISTORY.proxy[:30])))
    fits = combine({"kind": "regression"}, RISKMETRICS).estimate(history, rolling(history, 30))
    assert_array_equal(fits.converged[[0, -1]], [False, True])
    assert_array_equal(fits.usable, fits.converged)


@pytest.mark.parametrize(
    ("member", "history", "complaint"),
    [
        ({"kind": "moving_average", "length": 500}, HISTORY, "at least 500 rows"),
        (GARCH, History(None, HISTORY.proxy), "Send `returns`"),
    ],
)
def test_a_refusal_points_at_the_member(member, history, complaint):
    with pytest.raises(InvalidInputError, match=complaint) as refusal:
        combine(RISKMETRICS, member).check(history, 400)
    assert refusal.value.pointer.startswith("/members/1")


def test_inverse_loss_weights_need_some_errors_to_judge_by():
    combine(*AVERAGES).check(HISTORY, 20)
    with pytest.raises(InvalidInputError, match="at least 30 rows"):
        combine(*AVERAGES, weights="inverse_loss").check(HISTORY, 29)


def test_combinations_do_not_nest():
    with pytest.raises(ValidationError, match="combination"):
        combine(RISKMETRICS, {"kind": "combination", "members": AVERAGES})
