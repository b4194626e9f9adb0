"""The tape against plain autograd."""

import autograd
import autograd.numpy as np
import numpy
import pytest
from autograd.extend import defvjp, primitive
from autograd.scipy import special
from numpy.testing import assert_allclose

from baranov_server.engine.errors import TapeError, TapeTooLargeError
from baranov_server.engine.tape import Tape

NO_DATA = numpy.zeros(0)


def tape_of(function, n_fixed=2, n_random=6, **settings):
    def joint(fixed, random, data):
        return function(fixed, random), np.concatenate([random[:2] * fixed[0], np.exp(fixed)])

    start = numpy.linspace(0.3, 0.9, n_fixed + n_random)
    return Tape(joint, start[:n_fixed], start[n_fixed:], NO_DATA, **settings)


def assert_matches_autograd(function, seed=0):
    """Every derivative that a fit uses, at a point that the tape was not recorded at."""
    tape, rng = tape_of(function), numpy.random.default_rng(seed)
    x, direction = rng.uniform(0.2, 1.2, 8), rng.normal(size=8)
    tape.move(x[:2], x[2:])

    def plain(x):
        return function(x[:2], x[2:]) + np.sum(0 * x**4)

    hessian = autograd.hessian(plain)(x)
    replayed = numpy.zeros((6, 6))
    replayed[tape.hessian_rows, tape.hessian_columns] = tape.inner_hessian()
    weights = numpy.zeros((8, 8))
    on_pattern = rng.normal(size=len(tape.hessian_rows))
    weights[tape.hessian_rows + 2, tape.hessian_columns + 2] = on_pattern
    third = autograd.grad(lambda x: np.sum(weights * autograd.hessian(plain)(x)))(x)

    close = {"rtol": 1e-8, "atol": 1e-9}
    assert_allclose(tape.value(), plain(x), **close)
    assert_allclose(tape.gradient(), autograd.grad(plain)(x), **close)
    assert_allclose(replayed, numpy.tril(hessian[2:, 2:]), **close)
    assert_allclose(tape.hessian_product(direction), hessian @ direction, **close)
    assert_allclose(tape.inner_hessian_gradient(on_pattern), third, **close)
    return tape


STEPS = [
    lambda a, b: a + b,
    lambda a, b: a - 2 * b,
    lambda a, b: a * b,
    lambda a, b: a / (1 + b**2),
    lambda a, b: np.exp(-(a**2)) * 3,
    lambda a, b: np.log(1 + a * a),
    lambda a, b: np.sqrt(2 + np.tanh(a)),
    lambda a, b: np.log1p(np.expm1(np.tanh(a)) ** 2),
    lambda a, b: np.logaddexp(a, b),
    lambda a, b: np.maximum(a, b) + np.minimum(a, 0.7),
    lambda a, b: np.where(a > b, a * b, -a),
    lambda a, b: np.abs(a - 0.61) ** 3,
    lambda a, b: (1 + a**2) ** np.tanh(b),
    lambda a, b: np.sin(a) * np.cos(b),
    lambda a, b: special.gammaln(2 + np.tanh(a)) + special.erf(b),
    lambda a, b: a[::-1] * b[[0, 0, 5, 2, 2, 1]],
    lambda a, b: np.cumsum(a) / 3,
    lambda a, b: np.concatenate([a[:2], np.ones(1), b[3:]]),
    lambda a, b: np.mean(a) * b,
    lambda a, b: np.ravel(np.reshape(a, (2, 3)) * np.sum(np.reshape(b, (2, 3)), axis=0)) / 2,
    lambda a, b: np.tanh(np.outer(a, b) @ a),
    lambda a, b: special.logsumexp(np.stack([a, b, a * b]), axis=0),
    lambda a, b: np.roll(a, 2) - np.max(b),
]


@pytest.mark.parametrize("seed", range(40))
def test_random_programs(seed):
    rng = numpy.random.default_rng(seed)
    plan = [(STEPS[rng.integers(len(STEPS))], *rng.integers(3 + k, size=2)) for k in range(7)]

    def program(fixed, random):
        values = [random, random * fixed[0], random[::-1] + fixed[1]]
        for step, a, b in plan:
            values.append(step(values[a], values[b]))
        return sum(np.sum(np.tanh(value / 3)) for value in values[3:])

    assert assert_matches_autograd(program, seed).opaque_names == []


@pytest.mark.parametrize(
    "expression",
    [
        lambda m: np.einsum("ij,kj->ik", m, m),
        lambda m: np.dot(m.T, m),
        lambda m: np.prod(m, axis=1),
        lambda m: np.tril(m) + np.diag(m[0])[:2],
        lambda m: np.diff(m, axis=1),
        lambda m: np.clip(m, 0.4, 1.0),
        lambda m: np.array([m[0, 0], 2.0, m[1, 1] * m[0, 0]]),
        lambda m: np.tile(m, (1, 2)) * np.repeat(m, 2, axis=1),
        lambda m: np.where((m > 0.4) & ~(m >= 1.0), m, 0 * m),
        lambda m: m * (m[0, 0] < m[1, 1]),
        lambda m: np.arctan2(m, m[::-1]) + m**m,
        lambda m: special.gammaln(special.gammaln(m + 4)),
        lambda m: np.min(m, axis=0, keepdims=True) * np.floor(3 * m),
    ],
)
def test_array_operations(expression):
    def function(fixed, random):
        return np.sum(np.sin(expression(np.reshape(random, (2, 3)))) * fixed[0])

    assert assert_matches_autograd(function).opaque_names == []


@primitive
def cube(x):
    return x**3


defvjp(cube, lambda answer, x: lambda g: 3 * g * x**2)


@pytest.mark.parametrize(
    ("name", "expression"),
    [
        ("cube", lambda v: cube(cube(v[:3]) * v[3:])),
        ("solve", lambda v: np.linalg.solve(np.outer(v[:3], v[:3]) + np.eye(3), v[3:])),
        ("slogdet", lambda v: np.linalg.slogdet(np.reshape(v[:4], (2, 2)) + 2 * np.eye(2))[1]),
        ("sort", lambda v: np.sort(v * v) * np.arange(6)),
    ],
)
def test_a_primitive_that_cannot_be_lowered_is_replayed_opaquely(name, expression):
    def function(fixed, random):
        return np.sum(np.sin(expression(random * fixed[0]) + fixed[1]))

    assert assert_matches_autograd(function).opaque_names == [name]


def test_the_pattern_comes_from_structure_and_not_from_values():
    def joint(fixed, random, data):
        return np.sum(random**2) + fixed[0] * np.sum(random[1:] * random[:-1]), NO_DATA

    tape = Tape(joint, numpy.zeros(1), numpy.zeros(4), NO_DATA)
    pattern = set(zip(tape.hessian_rows.tolist(), tape.hessian_columns.tolist(), strict=True))
    assert pattern == {(0, 0), (1, 1), (2, 2), (3, 3), (1, 0), (2, 1), (3, 2)}


def test_data_are_inputs_of_the_tape():
    def joint(fixed, random, data):
        return np.sum((data - fixed[0]) ** 2), NO_DATA

    tape = Tape(joint, numpy.ones(1), NO_DATA, numpy.zeros(3))
    tape.set_data(numpy.array([1.0, 2.0, 4.0]))
    assert (tape.value(), tape.gradient()[0]) == (10, -8)


def test_the_jacobian_of_derived_quantities():
    tape = tape_of(lambda fixed, random: np.sum(random**2))
    x = numpy.linspace(1, 2, 8)
    tape.move(x[:2], x[2:])
    expected = autograd.jacobian(lambda x: tape.joint(x[:2], x[2:], NO_DATA)[1])(x)
    assert_allclose(tape.derived_jacobian().toarray(), expected)


@pytest.mark.parametrize(
    "function",
    [
        lambda fixed, random: fixed[0] if fixed[0] > 0 else -fixed[0],
        lambda fixed, random: max(fixed[0], fixed[1]),
        lambda fixed, random: fixed[0] and random[0],
        lambda fixed, random: np.sum(random[random > 0.5]),
        lambda fixed, random: random[np.argmax(random)],
        lambda fixed, random: fixed[0] if np.any(random > 0) else fixed[1],
    ],
)
def test_a_choice_that_would_be_frozen_is_refused(function):
    with pytest.raises(TapeError, match=r"np\.where"):
        tape_of(function)


def test_a_number_taken_out_of_a_parameter_is_caught_at_a_second_point():
    tape = tape_of(lambda fixed, random: autograd.tracer.getval(fixed[0]) * np.sum(random**2))
    with pytest.raises(TapeError, match="disagree"):
        tape.verify(numpy.ones(2), numpy.ones(6))


def test_a_tape_past_its_limit_is_refused():
    def dense(fixed, random):
        return np.exp(np.sum(random))

    with pytest.raises(TapeTooLargeError):
        tape_of(dense, n_random=2000, max_terms=200_000)


def test_a_wrong_rule_of_autograd_does_not_condemn_a_right_tape():
    tape = tape_of(lambda fixed, random: np.sum(np.tile(random.reshape(2, 3), 2)[:, :4] ** 2))
    tape.verify(numpy.ones(2), numpy.arange(6.0))
    assert_allclose(tape.gradient()[2:], [0, 2, 4, 12, 8, 10])
