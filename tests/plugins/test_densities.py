"""Densities against SciPy's, and against integrals of their definitions."""

import numpy as np
import pytest
from autograd import elementwise_grad
from scipy import integrate, special, stats

from baranov_plugins.likelihood.censored import Interval
from baranov_plugins.likelihood.dirichlet_multinomial import Clustered
from baranov_plugins.likelihood.multinomial import Counts
from baranov_plugins.likelihood.zeros import CensoredBelow
from baranov_server.sdk import Prior, log_normal_cdf

SHARES = np.array([[0.1, 0.2, 0.3, 0.4], [0.7, 0.2, 0.09, 0.01]])
COUNTS = np.array([[3, 0, 11, 6], [25, 5, 0, 0]])
SIZES = COUNTS.sum(axis=1, keepdims=True)
LEFT = COUNTS[:, ::-1].cumsum(axis=1)[:, ::-1]
LATER = 1 - SHARES.cumsum(axis=1)[:, :-1]


def assert_steps(distribution, conditional):
    """Each age but the last, among the fish that younger ages have left."""
    values, terms = distribution.factorised(COUNTS / SIZES)
    below, up_to = terms.probabilities(values)
    np.testing.assert_allclose(below[:, :-1], conditional.cdf(COUNTS[:, :-1] - 1), atol=1e-10)
    np.testing.assert_allclose(up_to[:, :-1], conditional.cdf(COUNTS[:, :-1]), atol=1e-10)


def test_multinomial():
    ours = Counts(SHARES, SIZES)
    expected = stats.multinomial.logpmf(COUNTS, SIZES[:, 0], SHARES)
    np.testing.assert_allclose(ours.log_density(COUNTS / SIZES).sum(axis=1), expected, rtol=1e-12)
    assert_steps(ours, stats.binom(LEFT[:, :-1], SHARES[:, :-1] / (SHARES[:, :-1] + LATER)))


def test_dirichlet_multinomial():
    total = 0.4 * SIZES
    ours = Clustered(SHARES, SIZES, total)
    expected = stats.dirichlet_multinomial.logpmf(COUNTS, total * SHARES, SIZES[:, 0])
    np.testing.assert_allclose(ours.log_density(COUNTS / SIZES).sum(axis=1), expected, rtol=1e-12)
    assert_steps(ours, stats.betabinom(LEFT[:, :-1], total * SHARES[:, :-1], total * LATER))


def log_mass(near, far):
    """log P(near < Z < far), by quadrature of the density relative to its highest point."""
    peak = max(near, 0)
    relative, _ = integrate.quad(
        lambda t: np.exp(-peak * t - t**2 / 2),
        near - peak,
        min(far - peak, 40 / max(peak, 1)),
        epsabs=0,
        epsrel=1e-12,
    )
    return stats.norm.logpdf(peak) + np.log(relative)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("distance", [0, 0.05, 0.1, 0.2, 1, 5, 40])
def test_bounds_far_into_the_tails(distance, side):
    near, far = (distance - 0.1) / 0.02, (distance + 0.1) / 0.02

    def ours(location):
        return Interval(location, 0.1, 0.02).log_density(np.zeros(1))

    location, mass = np.array([side * distance], float), log_mass(near, far)
    np.testing.assert_allclose(ours(location), mass, rtol=1e-10, atol=1e-12)
    slope = np.exp(stats.norm.logpdf(far) - mass) - np.exp(stats.norm.logpdf(near) - mass)
    np.testing.assert_allclose(elementwise_grad(ours)(location), side * slope / 0.02, 1e-8, 1e-12)
    if distance >= 5:  # where the tail is a parabola
        curvature = elementwise_grad(elementwise_grad(ours))(location)
        np.testing.assert_allclose(curvature, -(1 - 1 / near**2) / 0.02**2, rtol=1e-7)


@pytest.mark.parametrize("value", [-0.3, -0.1, 0.0, 0.08, 0.15, 3.0])
def test_the_middle_of_bounds_is_a_uniform_plus_a_normal(value):
    expected, _ = integrate.quad(lambda u: stats.norm.cdf(value, u, 0.02) / 0.2, -0.1, 0.1)
    below, up_to = Interval(0.0, 0.1, 0.02).probabilities(np.array(value))
    np.testing.assert_allclose([below, up_to], expected, atol=1e-9)


@pytest.mark.parametrize("location", [-30.0, 0.0, 2.0, 30.0, 500.0])
def test_a_censored_zero_far_into_the_tails(location):
    ours = CensoredBelow(location, 0.5, 1.0).log_density(np.array([0.3, 1.7]))
    normal = stats.norm(location, 0.5)
    np.testing.assert_allclose(ours, [normal.logcdf(1.0), normal.logpdf(1.7)], rtol=1e-12)


def test_the_slope_of_the_log_normal_cdf_is_the_hazard():
    z = np.array([-300, -40, -3, 0, 3, 12, 100.0])
    hazard = np.exp(stats.norm.logpdf(z) - special.log_ndtr(z))
    np.testing.assert_allclose(elementwise_grad(log_normal_cdf)(z), hazard, 1e-9, 1e-48)


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        ({"mean": 1, "sd": 2}, stats.norm(1, 2).logpdf(0.6)),
        ({"median": 0.4, "log_sd": 0.3}, stats.norm(np.log(0.4), 0.3).logpdf(np.log(0.6))),
        ({"alpha": 3, "beta": 2, "low": 0.2, "high": 1}, stats.beta(3, 2).logpdf(0.5)),
    ],
)
def test_priors(prior, expected):
    assert Prior(**prior).log_density(0.6) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("total", [900.0, 5e3, 1e5])
def test_a_tight_dirichlet_multinomial_has_its_density(total):
    ours = Clustered(SHARES, SIZES, total).log_density(COUNTS / SIZES).sum(axis=1)
    expected = stats.dirichlet_multinomial.logpmf(COUNTS, total * SHARES, SIZES[:, 0])
    np.testing.assert_allclose(ours, expected, atol=1e-8)


def test_the_dirichlet_multinomial_becomes_the_multinomial_without_rounding():
    ours = Clustered(SHARES, SIZES, 1e15).log_density(COUNTS / SIZES).sum(axis=1)
    expected = stats.multinomial.logpmf(COUNTS, SIZES[:, 0], SHARES)
    np.testing.assert_allclose(ours, expected, atol=1e-9)
