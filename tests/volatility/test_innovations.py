"""The standardised distributions, against arch and adaptive quadrature."""

import itertools

import numpy as np
import pytest
from arch import univariate
from scipy import integrate, stats

from app.volatility.distributions.ged import GedInnovation
from app.volatility.distributions.normal import NormalInnovation
from app.volatility.distributions.skew_t import SkewTInnovation
from app.volatility.distributions.student_t import StudentTInnovation

LAWS = {
    "normal": (NormalInnovation(), univariate.Normal(), []),
    "t": (StudentTInnovation(np.array([5.0])), univariate.StudentsT(), [5.0]),
    "ged": (GedInnovation(np.array([1.3])), univariate.GeneralizedError(), [1.3]),
    "skew_t": (
        SkewTInnovation(np.array([6.0]), np.array([-0.4])),
        univariate.SkewStudent(),
        [6.0, -0.4],
    ),
}
every_law = pytest.mark.parametrize(("ours", "peer", "shape"), LAWS.values(), ids=LAWS)


def integral(function, peer, shape, upper=np.inf):
    def weighted(z):
        return function(z) * np.exp(peer.loglikelihood(shape, np.array([z]), np.ones(1)))

    cuts = [-np.inf, *(cut for cut in (-1, 0, 1) if cut < upper), upper]
    return sum(integrate.quad(weighted, a, b)[0] for a, b in itertools.pairwise(cuts))


@every_law
def test_quantiles_and_densities_match_arch(ours, peer, shape):
    for probability in (1e-4, 0.01, 0.4, 0.5, 0.975):
        quantile = ours.quantile(probability)
        assert quantile[0] == pytest.approx(peer.ppf(probability, shape), abs=1e-9)
        assert ours.partial_moment(0, quantile)[0] == pytest.approx(probability, rel=1e-9)
        density = peer.loglikelihood(shape, quantile, np.ones(1))
        assert ours.log_density(quantile)[0] == pytest.approx(density)


@every_law
@pytest.mark.parametrize("order", [1, 2])
def test_partial_moments_match_quadrature(ours, peer, shape, order):
    for bound in (-1.7, 0.0, 0.8):
        expected = integral(lambda z: z**order, peer, shape, bound)
        assert ours.partial_moment(order, np.array([bound]))[0] == pytest.approx(expected, rel=1e-6)


@every_law
@pytest.mark.parametrize("power", [-0.5, 1.0, 2.0, 3.3])
def test_absolute_moments_match_quadrature(ours, peer, shape, power):
    expected = integral(lambda z: abs(z) ** power, peer, shape)
    assert np.exp(ours.log_absolute_moment(power))[0] == pytest.approx(expected, rel=1e-6)


@every_law
def test_draws_follow_the_law(ours, peer, shape):
    draws = ours.draw(np.random.default_rng(0), 20_000)
    assert stats.kstest(draws, lambda z: peer.cdf(z, shape)).pvalue > 0.01


@pytest.mark.parametrize("slope", [1e-7, 0.5, 6.0, 40.0])
def test_numerical_cumulant_of_a_ged_that_is_normal(slope):
    up, down = np.array([slope]), np.array([-slope])
    cumulant = GedInnovation(np.array([2.0])).absolute_cumulant(up, down)[0]
    assert cumulant == pytest.approx(slope**2 / 2, rel=1e-6)


def test_laplace_cumulant_ends_where_theory_says():
    laplace, inside, outside = GedInnovation(np.array([1.0])), np.array([1.3]), np.array([1.42])
    assert laplace.absolute_cumulant(inside, -inside)[0] == pytest.approx(-np.log(1 - 1.3**2 / 2))
    assert laplace.absolute_cumulant(outside, -outside)[0] == np.inf
