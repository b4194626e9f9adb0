"""The Laplace approximation, the search and the verdict, against closed forms."""

import autograd.numpy as np
import numpy
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from baranov_server.engine.cholesky import Pattern
from baranov_server.engine.errors import InnerFailureError
from baranov_server.engine.estimation import estimate
from baranov_server.engine.laplace import Laplace
from baranov_server.engine.optimiser import Bounds, Iterate
from baranov_server.engine.tape import Tape
from baranov_server.engine.uncertainty import derived_errors, marginal_hessian

NONE = numpy.zeros(0)
RNG = numpy.random.default_rng(3)
SERIES = 2 + numpy.cumsum(RNG.normal(0, 0.5, 40)) + RNG.normal(0, 0.7, 40)


def normal(x, mean, log_sd):
    return np.sum(0.5 * ((x - mean) / np.exp(log_sd)) ** 2 + log_sd + 0.5 * np.log(2 * np.pi))


def prepared(joint, fixed, n_random=0):
    fixed, random = numpy.array(fixed, float), numpy.zeros(n_random)
    laplace = Laplace(Tape(joint, fixed, random, NONE))
    return laplace, laplace.start(fixed, random)


def fitted(joint, fixed, n_random=0, lower=-numpy.inf, upper=numpy.inf, limits=None):
    laplace, start = prepared(joint, fixed, n_random)
    bounds = Bounds(numpy.full(len(fixed), lower, float), numpy.full(len(fixed), upper, float))
    return laplace, estimate(laplace, start, bounds, limits)


def local_level(fixed, level, data):
    origin, log_step_sd, log_noise_sd = fixed
    before = np.concatenate([np.array([origin]), level[:-1]])
    return normal(level, before, log_step_sd) + normal(SERIES, level, log_noise_sd), level


def level_covariance(fixed):
    steps = numpy.arange(1, 41)
    return numpy.exp(2 * fixed[1]) * numpy.minimum.outer(steps, steps)


def exact_objective(fixed):
    covariance = level_covariance(fixed) + numpy.exp(2 * fixed[2]) * numpy.eye(40)
    return -stats.multivariate_normal(numpy.full(40, fixed[0]), covariance).logpdf(SERIES)


def exact_level(fixed):
    prior = level_covariance(fixed)
    gain = prior @ numpy.linalg.inv(prior + numpy.exp(2 * fixed[2]) * numpy.eye(40))
    return fixed[0] + gain @ (SERIES - fixed[0]), prior - gain @ prior


def differences(function, x, step=1e-4):
    shifts = step * numpy.eye(len(x))
    return numpy.array([(function(x + h) - function(x - h)) / (2 * step) for h in shifts])


def test_a_linear_gaussian_model_is_integrated_exactly():
    laplace, point = prepared(local_level, [1.0, -0.3, 0.2], 40)
    assert_allclose(point.objective, exact_objective(point.fixed), rtol=1e-12)
    assert_allclose(laplace.gradient(point), differences(exact_objective, point.fixed), rtol=1e-6)


def test_estimates_and_errors_of_a_linear_gaussian_model():
    laplace, fit = fitted(local_level, [0.0, 0.0, 0.0], 40)
    best = optimize.minimize(exact_objective, [0, 0, 0], tol=1e-9).x
    covariance = numpy.linalg.inv(differences(lambda x: differences(exact_objective, x), best))
    level, conditional = exact_level(best)
    slopes = differences(lambda x: exact_level(x)[0], best)

    assert fit.verdict.converged
    assert fit.verdict.max_gradient < 1e-6
    assert_allclose(fit.point.fixed, best, atol=1e-5)
    assert_allclose(fit.covariance, covariance, rtol=2e-3)
    assert_allclose(fit.point.random, level, atol=1e-5)
    assert_allclose(
        derived_errors(laplace, fit.point, fit.covariance),
        numpy.sqrt(numpy.diag(conditional + slopes.T @ covariance @ slopes)),
        rtol=1e-4,
    )


def test_the_gradient_of_a_nonlinear_model_matches_finite_differences():
    counts = numpy.random.default_rng(0).poisson(4, 25)

    def joint(fixed, state, data):
        process = normal(state[1:], np.tanh(fixed[0]) * np.sin(state[:-1]), fixed[1])
        rate = fixed[2] + state
        return process + np.sum(np.exp(rate) - counts * rate), NONE

    laplace, point = prepared(joint, [0.4, -0.5, 1.0], 25)
    expected = differences(lambda x: laplace.step(point, x).objective, point.fixed)
    assert_allclose(laplace.gradient(point), expected, rtol=1e-6)


def regression(fixed, random, data):
    return normal(SERIES, fixed[0] + fixed[1] * np.arange(40), fixed[2]), fixed[:1] + 40 * fixed[1]


def test_a_model_without_random_effects_gives_least_squares():
    laplace, fit = fitted(regression, [0, 0, 0])
    design = numpy.column_stack([numpy.ones(40), numpy.arange(40)])
    line, (squares,), *_ = numpy.linalg.lstsq(design, SERIES)
    covariance = squares / 40 * numpy.linalg.inv(design.T @ design)
    assert_allclose(fit.point.fixed[:2], line, rtol=1e-7)
    assert_allclose(fit.covariance[:2, :2], covariance, rtol=1e-4)
    errors = derived_errors(laplace, fit.point, fit.covariance)
    assert_allclose(errors**2, [1, 40] @ covariance @ [1, 40], rtol=1e-4)


@pytest.mark.parametrize("upper", [numpy.inf, 1e-5])
def test_the_curvature_of_a_narrow_valley_is_exact_even_beside_a_bound(upper):
    """The cubic has no curvature at zero, but a one-sided difference finds some."""
    exact = numpy.array([[1.0, 0.9999, 0.01], [0.9999, 1.0, 0.0], [0.01, 0.0, 2.0]])
    laplace, point = prepared(lambda x, *_: (x @ exact @ x / 2 + x[0] ** 3, x), [0, 0, 0])
    bounds = Bounds(numpy.full(3, -numpy.inf), numpy.full(3, upper))
    at = Iterate(point, laplace.gradient(point), exact)
    hessian = marginal_hessian(laplace, at, bounds, numpy.ones(3, bool))
    assert_allclose(numpy.linalg.inv(hessian).diagonal(), numpy.linalg.inv(exact).diagonal(), 1e-3)


def test_a_parameter_on_a_bound_is_named_and_the_rest_are_fitted():
    _, fit = fitted(regression, [0, 1, 0], lower=[-99, 1, -9])
    assert fit.verdict.converged
    assert fit.verdict.at_bound == (1,)
    assert_allclose(fit.point.fixed[:2], [numpy.mean(SERIES - numpy.arange(40)), 1], rtol=1e-7)


def test_confounded_and_unused_parameters_are_named():
    def joint(fixed, random, data):
        return normal(SERIES, np.exp(fixed[0]) * fixed[2], fixed[1]), NONE

    _, fit = fitted(joint, [0.1, 0.2, 0.3, 0.4])
    assert not fit.verdict.converged
    assert fit.verdict.undetermined == (0, 2, 3)
    assert numpy.isnan(fit.covariance).all()


def test_a_variance_that_falls_to_zero_is_a_limit_and_not_a_failure():
    too_even = numpy.tile([-0.5, 0.5], 10)

    def joint(fixed, random, data):
        return normal(random, fixed[0], fixed[1]) + normal(too_even, random, 0.0), NONE

    limits = Bounds(numpy.array([numpy.nan, -numpy.inf]), numpy.full(2, numpy.nan))
    _, fit = fitted(joint, [1.0, 0.0], 20, limits=limits)
    assert fit.verdict.converged
    assert fit.verdict.at_limit == (1,)
    assert_allclose(fit.covariance[0, 0], 1 / 20, rtol=1e-3)


def test_the_search_steps_back_from_where_there_is_no_inner_mode():
    def joint(fixed, random, data):
        return np.sum(fixed[0] * random**2 / 2) + 30 * fixed[0] - np.log(fixed[0] ** 2), NONE

    _, fit = fitted(joint, [0.9], 2)
    assert fit.verdict.converged
    assert_allclose(fit.point.fixed, 1 / 30, rtol=1e-6)


def test_a_random_effect_without_information_is_named():
    with pytest.raises(InnerFailureError) as failure:
        prepared(lambda fixed, random, data: (np.sum(random[:2] ** 2), NONE), [0.0], 3)
    assert failure.value.effects == (2,)


def test_noise_in_the_log_determinant_does_not_stop_the_last_steps(monkeypatch):
    rng = numpy.random.default_rng(0)

    def noisy(self, *arguments, factor=Pattern.factor):
        found = factor(self, *arguments)
        found.log_determinant += rng.uniform(0, 1e-5)
        return found

    monkeypatch.setattr(Pattern, "factor", noisy)
    _, found = fitted(local_level, [0, 0, 0], 40)
    steps = 1e-5 * numpy.eye(3)
    ends = [[exact_objective(found.point.fixed + side * h) for h in steps] for side in (1, -1)]
    assert numpy.subtract(*ends) / 2e-5 == pytest.approx([0, 0, 0], abs=1e-6)
