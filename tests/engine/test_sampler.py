"""NUTS on the tape, against posteriors that are known in closed form."""

import autograd.numpy as anp
import numpy as np
import pytest
from scipy import stats

from baranov_server.engine.optimiser import Bounds
from baranov_server.engine.sampler import Posterior, sample_chain

QUANTILES = [0.1, 0.3, 0.5, 0.7, 0.9]


def sampled(density, mode, covariance, lower=-np.inf, upper=np.inf, moves=True):
    mode = np.array(mode, float)
    lower, upper, moves = (np.broadcast_to(x, mode.shape) for x in (lower, upper, moves))
    posterior = Posterior(
        lambda x, _: density(x), mode, np.array(covariance), Bounds(lower, upper), moves
    )
    return sample_chain(posterior, 4000, 300, 0.8, 1, lambda done: None).effects


def assert_drawn_from(draws, known):
    # Over three Monte Carlo errors of the median's share, for an effective size of 1,500.
    assert known.cdf(np.quantile(draws, QUANTILES)) == pytest.approx(QUANTILES, abs=0.04)


@pytest.fixture
def correlated():
    covariance = np.array([[4.0, 0.19], [0.19, 0.01]])
    precision = np.linalg.inv(covariance)
    return (lambda x: anp.dot(x - 1, anp.dot(precision, x - 1)) / 2), [1, 1], covariance


def test_a_correlated_normal(correlated):
    draws = sampled(*correlated)
    assert_drawn_from(draws[:, 0], stats.norm(1, 2))
    assert_drawn_from(draws[:, 1], stats.norm(1, 0.1))
    assert np.corrcoef(draws.T)[0, 1] == pytest.approx(0.95, abs=0.01)


def test_a_parameter_held_at_the_mode_narrows_the_other(correlated):
    draws = sampled(*correlated, moves=[True, False])
    assert (draws[:, 1] == 1).all()
    assert_drawn_from(draws[:, 0], stats.norm(1, 2 * np.sqrt(1 - 0.95**2)))


def test_a_beta_between_its_bounds():
    draws = sampled(lambda x: -anp.log(x[0]) - 4 * anp.log(1 - x[0]), [0.2], [[0.032]], 0.0, 1.0)
    assert_drawn_from(draws, stats.beta(2, 5))


@pytest.mark.parametrize(("lower", "upper"), [(-0.2, np.inf), (-np.inf, 0.5), (-0.1, 1.0)])
def test_a_normal_cut_where_it_is_dense(lower, upper):
    draws = sampled(lambda x: x[0] ** 2 / 2, [0], [[1.0]], lower, upper)
    assert lower < draws.min() and draws.max() < upper
    assert_drawn_from(draws, stats.truncnorm(lower, upper))
