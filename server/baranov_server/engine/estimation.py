"""A whole fit: search, Newton polish, covariance and one verdict."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from baranov_server.engine.arrays import Floats, Indices, Mask
from baranov_server.engine.errors import InnerFailureError
from baranov_server.engine.laplace import Laplace, Point
from baranov_server.engine.optimiser import Bounds, Iterate, Progress, first_iterate, minimise
from baranov_server.engine.uncertainty import marginal_hessian
from baranov_server.engine.verdict import MAX_GRADIENT, Verdict, judge

_MAX_STEPS = 2000
# An earlier phase only brings the search near. Run to its end, it bends its own parameters to make
# up for those that are held, and can leave them at a poorer optimum.
_PHASE_STEPS = 30
_MAX_ROUNDS = 4
# A correlation near 1 makes the random effects' Hessian nearly singular. Its log determinant is
# then far noisier than the gradient, and would hide the small steps of the polish.
_LOG_DETERMINANT_NOISE = 1e-5
# A rise in the objective that is as good as none, and a distance that is no run to a limit.
_LEVEL, _NEAR_START = 2e-5, 5
# A fall in the objective that is no rounding.
_GAIN = 1e-3
# How many steps back from a limit rounding may spoil.
_MOST_SPOILT = 4


@dataclass(frozen=True)
class Estimate:
    """The end of a search: its point, the fixed effects' covariance, and the verdict."""

    point: Point
    covariance: Floats
    """Zero for a parameter held at a bound or limit; all NaN where the fit has no covariance."""
    verdict: Verdict


def estimate(
    laplace: Laplace,
    start: Point,
    bounds: Bounds,
    limits: Bounds | None = None,
    progress: Progress = lambda *_: None,
    phases: Indices | None = None,
    covariance: Floats | None = None,
) -> Estimate:
    """Minimise the marginal objective within `bounds`.

    `limits` is infinite on each side where running off to infinity is a meaningful answer, as when
    the log of a standard deviation falls without end; elsewhere it is NaN. A parameter is held at
    its start until its phase has come. The `covariance` of a related fit, with zeros for what that
    did not estimate, gives the search its first curvature.
    """
    point = start
    for phase in () if phases is None else np.unique(phases)[:-1]:
        waiting = bounds.holding(phases > phase, start.fixed)
        current = first_iterate(laplace, point, waiting)
        current = minimise(laplace, current, waiting, progress, gain=1e-4, max_steps=_PHASE_STEPS)
        point = current.point
    current = first_iterate(laplace, point, bounds, covariance)
    noise = _LOG_DETERMINANT_NOISE if len(start.random) else 0.0
    for _ in range(_MAX_ROUNDS):
        current = minimise(laplace, current, bounds, progress, gain=1e-9, max_steps=_MAX_STEPS)
        if limits is not None and (
            better := _recalled(laplace, current.point, start.fixed, limits)
        ):
            current = first_iterate(laplace, better, bounds)
            current = minimise(laplace, current, bounds, progress, gain=1e-9, max_steps=_MAX_STEPS)
        measured_at = current.point
        free = bounds.free(measured_at.fixed, current.gradient)
        hessian = marginal_hessian(laplace, current, bounds, free)
        current = _with_hessian(current, hessian, free)
        current = minimise(laplace, current, bounds, progress, gain=1e-16, max_steps=8, noise=noise)
        # The Hessian stands for the polished point only if the polish moved very little.
        unchanged = (bounds.free(current.point.fixed, current.gradient) == free).all()
        if unchanged and measured_at.objective - current.point.objective < 1e-6:
            break
    if limits is not None and current.max_gradient(bounds) >= MAX_GRADIENT:
        point, retreated = _retreat(laplace, current.point, start.fixed, limits)
        if retreated.any():
            current = Iterate(point, laplace.gradient(point), current.curvature)
            held = bounds.holding(retreated, point.fixed)
            current = minimise(
                laplace, current, held, progress, gain=1e-16, max_steps=50, noise=noise
            )
            free = bounds.free(current.point.fixed, current.gradient)
            hessian = marginal_hessian(laplace, current, bounds, free)
    verdict, covariance = judge(laplace, current, hessian, free, start.fixed, bounds, limits)
    return Estimate(current.point, covariance, verdict)


def _ran_off(point: Point, start: Floats, limits: Bounds) -> Indices:
    """The parameters that went far toward an infinite limit."""
    is_open = np.isinf(np.where(point.fixed > start, limits.upper, limits.lower))
    return np.flatnonzero(is_open & (np.abs(point.fixed - start) > _NEAR_START))


def _recalled(laplace: Laplace, point: Point, start: Floats, limits: Bounds) -> Point | None:
    """A lower point, if one lies on the way back from a limit.

    One long step can take an SD so near zero that the gradient of its log no longer draws it back.
    """
    best = point
    for k in _ran_off(point, start, limits):
        for distance in (_NEAR_START, _NEAR_START / 2):
            fixed = best.fixed.copy()
            fixed[k] = start[k] + np.sign(point.fixed[k] - start[k]) * distance
            with suppress(InnerFailureError):
                if (trial := laplace.step(best, fixed)).objective < best.objective - _GAIN:
                    best = trial
    return None if best is point else best


def _retreat(laplace: Laplace, point: Point, start: Floats, limits: Bounds) -> tuple[Point, Mask]:
    """Bring back parameters that ran far toward a limit, for as long as the objective stays level.

    Very near a limit, such as an SD of zero, rounding keeps the other gradients from falling. It
    can spoil the objective too, so the first few steps back need not be level if the next is.
    """
    ceiling, moved = point.objective + _LEVEL, np.zeros(len(start), bool)
    for k in _ran_off(point, start, limits):
        inward = np.sign(start[k] - point.fixed[k]) * (np.arange(len(start)) == k)
        trial, spoilt = point, 0
        with suppress(InnerFailureError):
            while abs(trial.fixed[k] - start[k]) > _NEAR_START and spoilt <= _MOST_SPOILT:
                before, trial = trial, laplace.step(trial, trial.fixed + inward)
                if not moved[k] and abs(trial.objective - before.objective) < _LEVEL:
                    ceiling = max(ceiling, before.objective + _LEVEL)
                if trial.objective <= ceiling:
                    point, moved[k] = trial, True
                elif moved[k]:
                    break
                else:
                    spoilt += 1
    return point, moved


def _with_hessian(current: Iterate, hessian: Floats, free: Mask) -> Iterate:
    """Take the measured curvature, made positive definite, so that the next steps are Newton's."""
    if not np.isfinite(hessian).all():
        return current
    values, vectors = np.linalg.eigh(hessian)
    curvature = np.diag(current.curvature.diagonal())
    curvature[np.ix_(free, free)] = (vectors * np.maximum(np.abs(values), 1e-4)) @ vectors.T
    return replace(current, curvature=curvature)
