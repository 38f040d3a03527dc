import numpy as np
from scipy import special

from app.losses.roots import increasing_root


def test_roots_match_the_normal_quantile_from_a_poor_start_at_any_scale():
    probabilities = np.linspace(0.001, 0.999, 50)
    scales = np.geomspace(1e-20, 1e20, 50)
    roots = increasing_root(lambda x: special.ndtr(x / scales) - probabilities, 30 * scales, scales)
    np.testing.assert_allclose(roots / scales, special.ndtri(probabilities), rtol=1e-11)


def test_the_root_of_a_step_function_is_its_jump():
    jumps = np.array([-3.7, 0.2, 1e6])
    roots = increasing_root(lambda x: np.where(x >= jumps, 1.0, -2.0), np.zeros(3), np.ones(3))
    np.testing.assert_allclose(roots, jumps, rtol=1e-11)
