"""NUTS on the tape, against posteriors that are known in closed form."""

import autograd.numpy as anp
import numpy as np
import pytest
from scipy import stats

from baranov_server.engine.optimiser import Bounds
from baranov_server.engine.posterior import Posterior
from baranov_server.engine.sampler import Stretch, learned_shape, sample_chain

QUANTILES = [0.1, 0.3, 0.5, 0.7, 0.9]


def sampled(density, mode, covariance, lower=-np.inf, upper=np.inf, moves=True):
    mode = np.array(mode, float)
    lower, upper, moves = (np.broadcast_to(x, mode.shape) for x in (lower, upper, moves))
    posterior = Posterior(
        lambda x, _: density(x), mode, np.array(covariance), Bounds(lower, upper), moves
    )
    warm_up = sample_chain(posterior, Stretch(1, 100, 300), lambda done: None)
    stretch = Stretch(2, 100, 2000, 2, start=warm_up.last, shape=learned_shape([warm_up]))
    return sample_chain(posterior, stretch, lambda done: None).effects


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


def test_a_misleading_curvature_at_the_mode_is_corrected(correlated):
    density, mode, covariance = correlated
    free = Bounds(np.full(2, -np.inf), np.full(2, np.inf))
    posterior = Posterior(lambda x, _: density(x), np.ones(2), np.eye(2), free, np.ones(2, bool))
    shape = learned_shape([sample_chain(posterior, Stretch(1, 200, 3000), lambda done: None)])
    whitened = np.linalg.solve(shape @ shape.T, covariance)
    assert np.linalg.eigvals(whitened) == pytest.approx([1, 1], rel=0.3)
    assert_drawn_from(sampled(density, mode, np.eye(2))[:, 0], stats.norm(1, 2))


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
