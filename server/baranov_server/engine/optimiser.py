"""A bounded quasi-Newton search in a trust region, which steps back from failed evaluations."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from baranov_server.engine.arrays import Floats, Mask
from baranov_server.engine.errors import InnerFailureError
from baranov_server.engine.laplace import Laplace, Point

Progress = Callable[[int, float, float], None]
"""Told the number of evaluations, the objective and the largest gradient."""


@dataclass(frozen=True)
class Bounds:
    """Lower and upper bounds on the parameters. One whose bounds are equal is held there."""

    lower: Floats
    upper: Floats
    soft: Mask | bool = False
    """The parameters that the objective pulls faintly away from their bounds. However flat it is
    in them, that pull determines them."""

    def clip(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def holding(self, held: Mask, x: Floats) -> "Bounds":
        return Bounds(np.where(held, x, self.lower), np.where(held, x, self.upper), self.soft)

    def free(self, x: Floats, gradient: Floats) -> Mask:
        """Which parameters are not pressed against a bound."""
        return ~(((x <= self.lower) & (gradient >= 0)) | ((x >= self.upper) & (gradient <= 0)))


@dataclass(frozen=True)
class Iterate:
    """Where a search stands: its point, gradient and estimate of the curvature."""

    point: Point
    gradient: Floats
    curvature: Floats
    """A positive definite stand-in for the Hessian."""

    def max_gradient(self, bounds: Bounds) -> float:
        free = bounds.free(self.point.fixed, self.gradient)
        return float(np.abs(self.gradient[free]).max(initial=0))


def first_iterate(
    laplace: Laplace, point: Point, bounds: Bounds, covariance: Floats | None = None
) -> Iterate:
    """Take the curvature from a related fit's `covariance`, if that has every free parameter.

    Otherwise guess it from the joint density, with the random effects profiled out. That is nearly
    exact for parameters of a mean. For those of a variance it can be negative, so the size of each
    eigenvalue is kept but not its sign.
    """
    free = bounds.lower < bounds.upper
    if covariance is not None and free.any() and (covariance.diagonal()[free] > 0).all():
        curvature, block = np.eye(len(free)), np.ix_(free, free)
        curvature[block] = np.linalg.inv(covariance[block])
        return Iterate(point, laplace.gradient(point), (curvature + curvature.T) / 2)
    if laplace.tape.n_random:
        own, mixed = laplace.fixed_columns(point)
        profiled = own - mixed.T @ point.factor.solve(mixed)
    else:
        profiled = laplace.differenced_hessian(point, free)
    profiled = np.nan_to_num(profiled, posinf=0, neginf=0)
    values, vectors = np.linalg.eigh(profiled)
    curvature = (vectors * np.maximum(np.abs(values), 1.0)) @ vectors.T
    return Iterate(point, laplace.gradient(point), curvature)


def minimise(
    laplace: Laplace,
    current: Iterate,
    bounds: Bounds,
    progress: Progress,
    *,
    gain: float,
    max_steps: int,
    noise: float = 0.0,
) -> Iterate:
    """Search until a full step promises to lower the objective by less than `gain`.

    A change in the objective that is under `noise` is not trusted.
    """
    radius = 1.0
    for _ in range(max_steps):
        point, gradient, curvature = current.point, current.gradient, current.curvature
        progress(laplace.evaluations, point.objective, current.max_gradient(bounds))
        target, promised = _trust_step(point.fixed, gradient, curvature, bounds, radius)
        if promised < gain or radius < 1e-10:
            break
        step = target - point.fixed
        length = float(np.linalg.norm(step))
        predicted = -(gradient @ step + step @ curvature @ step / 2)
        try:
            trial = laplace.step(point, target)
            trial_gradient = laplace.gradient(trial)
        except InnerFailureError:
            radius = length / 4
            continue
        if not np.isfinite(trial_gradient).all():
            radius = length / 4
            continue
        achieved = point.objective - trial.objective
        if abs(achieved) < max(noise, 1e-10 * (1 + abs(point.objective))):
            # Lost in rounding: the gradients measure so small a change better.
            achieved = float(-step @ (gradient + trial_gradient) / 2)
        ratio = achieved / predicted if predicted > 0 else -1.0
        if ratio < 0.1:
            radius = length / (2 if ratio > -1 else 4)
        elif ratio > 0.7:
            radius = min(max(radius, 2 * length), 5 + float(np.abs(target).max()) / 2)
        if ratio > -3:
            curvature = _updated(curvature, step, trial_gradient - gradient)
        better = Iterate(trial, trial_gradient, curvature)
        current = better if achieved > 0 else Iterate(point, gradient, curvature)
    return current


def _trust_step(
    x: Floats, gradient: Floats, curvature: Floats, bounds: Bounds, radius: float
) -> tuple[Floats, float]:
    """The next point to try, and the gain that an unrestricted step would promise."""
    free = bounds.free(x, gradient)
    promised = None
    while free.any():
        step = np.zeros(len(x))
        step[free], gain = _damped_newton(curvature[free][:, free], gradient[free], radius)
        promised = gain if promised is None else promised
        blocked = free & ~bounds.free(x, -step) & (step != 0)
        if not blocked.any():
            # Stop at the first bound met, since a clipped step need not lead downhill.
            moving = step != 0
            room = np.where(step > 0, bounds.upper - x, bounds.lower - x)[moving] / step[moving]
            return bounds.clip(x + min(1, room.min(initial=1) * (1 + 1e-9)) * step), promised
        free &= ~blocked
    return x, 0.0


def _damped_newton(curvature: Floats, gradient: Floats, radius: float) -> tuple[Floats, float]:
    """Moré and Sorensen's iteration for the best step no longer than about `radius`."""
    damping, gain = 0.0, None
    step, identity = -gradient, np.eye(len(gradient))
    for _ in range(50):
        lower, failed = lapack.dpotrf(curvature + damping * identity, lower=True)
        if failed:
            damping = max(10 * damping, 1e-12 * np.abs(curvature).max(), 1e-12)
            continue
        step = -lapack.dpotrs(lower, gradient, lower=True)[0]
        gain = float(-gradient @ step / 2) if gain is None else gain
        length = math.sqrt(step @ step)
        if length <= 1.1 * radius:
            break
        whitened = lapack.dtrtrs(lower, step, lower=True)[0]
        damping += float(length**2 / (whitened @ whitened)) * (length - radius) / radius
    return step, gain or 0.0


def _updated(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, with Powell's damping to keep it positive definite."""
    expected = curvature @ step
    assumed, seen = step @ expected, step @ change
    if not assumed > 0:
        return curvature
    if seen < 0.2 * assumed:
        share = 0.8 * assumed / (assumed - seen)
        change, seen = share * change + (1 - share) * expected, 0.2 * assumed
    update = np.outer(change, change) / seen - np.outer(expected, expected) / assumed
    return np.asarray(curvature + update)
