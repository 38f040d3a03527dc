import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from app.volatility.model import History
from app.volatility.models.given import Given
from tests.volatility.smoothers.driving import conditional, summary, whole

NOTHING = History(None, np.empty(0))


def given(**fields):
    return Given.model_validate({"kind": "given", **fields})


def test_it_needs_no_data_and_is_the_same_at_every_step():
    model = given(mean=0.5, variance=4.0)
    model.check(NOTHING, 0)
    view = conditional(model, NOTHING, whole(NOTHING), steps=3)
    assert_allclose(view.means(3), [[0.5] * 3])
    assert_allclose(view.variances(3), [[4] * 3])


def test_its_variance_is_a_variance_and_not_the_scale_of_a_t():
    model = given(variance=1.0, distribution={"kind": "student_t", "degrees_of_freedom": 5})
    quantile = conditional(model, NOTHING, whole(NOTHING)).innovation.quantile(0.01)
    assert_allclose(quantile, -2.60646, atol=5e-6)
    reported = {parameter.name: parameter.value for parameter in summary(model, NOTHING).parameters}
    assert reported == {"mean": 0, "variance": 1, "degrees_of_freedom": 5}


@pytest.mark.parametrize(
    ("distribution", "missing"),
    [
        ({"kind": "student_t"}, "degrees_of_freedom"),
        ({"kind": "ged"}, "degrees_of_freedom"),
        ({"kind": "skew_t", "degrees_of_freedom": 5}, "skew"),
    ],
)
def test_a_shape_left_to_be_fitted_is_refused(distribution, missing):
    with pytest.raises(ValidationError, match=f"so set {missing}"):
        given(variance=1.0, distribution=distribution)
