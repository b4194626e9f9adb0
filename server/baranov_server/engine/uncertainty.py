"""The Hessian of the marginal objective, and the delta method."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from baranov_server.engine.arrays import Floats, Indices, Mask
from baranov_server.engine.errors import InnerFailureError
from baranov_server.engine.laplace import Laplace, Point
from baranov_server.engine.optimiser import Bounds, Iterate

# Too small for one-sided differences: a diagonal entry, and an eigenvalue with a unit diagonal.
_FAINT, _WEAK = 1e-2, 3e-3


def marginal_hessian(laplace: Laplace, at: Iterate, bounds: Bounds, free: Mask) -> Floats:
    """The marginal objective's Hessian in the free parameters; NaN where a step failed.

    It comes from differences of the exact gradient.

    One-sided differences are good to about four digits, which is enough except in the directions in
    which the Hessian is close to singular. There, central differences decide whether it is.
    """
    scale = np.minimum(1 / np.sqrt(at.curvature.diagonal()), 1 + np.abs(at.point.fixed))
    slopes = laplace.mode_slopes(at.point)

    def nudged(fixed: Floats) -> Floats:
        return laplace.nudged_gradient(at.point, fixed, slopes)

    def settled(fixed: Floats) -> Floats:
        return laplace.gradient(laplace.step(at.point, fixed))

    rough = _differences(nudged, at, bounds, free, 1e-4 * scale, central=False)
    if np.isfinite(rough).all() and (rough.diagonal() > _FAINT).all():
        with suppress(InnerFailureError):
            if (hessian := _remeasured(rough, settled, at.point.fixed, bounds, free)) is not None:
                return hessian
    return _differences(settled, at, bounds, free, 1e-3 * scale, central=True)


def _remeasured(
    rough: Floats, gradient_at: Callable[[Floats], Floats], x: Floats, bounds: Bounds, free: Mask
) -> Floats | None:
    """The Hessian with central differences along its weak eigenvectors; None if they fail."""
    spread = np.sqrt(rough.diagonal())
    scaled = rough / np.outer(spread, spread)
    values, vectors = np.linalg.eigh(scaled)
    weak, size = vectors[:, values <= _WEAK], 1e-3
    errors = -scaled @ weak
    for k, direction in enumerate(weak.T):
        step = np.zeros(len(x))
        step[free] = size * direction / spread
        if (np.abs(step) > np.minimum(x - bounds.lower, bounds.upper - x)).any():
            return None
        errors[:, k] += (gradient_at(x + step) - gradient_at(x - step))[free] / spread / (2 * size)
    # The least symmetric change that gives these products.
    change = (errors - weak @ (weak.T @ errors) / 2) @ weak.T
    hessian = rough + (change + change.T) * np.outer(spread, spread)
    return hessian if np.isfinite(hessian).all() else None


def _differences(
    gradient_at: Callable[[Floats], Floats],
    at: Iterate,
    bounds: Bounds,
    free: Mask,
    sizes: Floats,
    *,
    central: bool,
) -> Floats:
    """Beside a bound, two steps away from it stand for a central difference."""
    x, columns = at.point.fixed, []

    def slope(k: int, step: float) -> Floats:
        moved = x + step * (np.arange(len(x)) == k)
        try:
            return np.asarray((gradient_at(moved) - at.gradient)[free] / (moved[k] - x[k]))
        except InnerFailureError:
            return np.full(free.sum(), np.nan)

    for k in np.flatnonzero(free).tolist():
        above, below = min(sizes[k], bounds.upper[k] - x[k]), min(sizes[k], x[k] - bounds.lower[k])
        step = above if above >= below else -below
        column = slope(k, step)
        if central and above == below:
            column = (column + slope(k, -step)) / 2
        elif central:
            column = 2 * slope(k, step / 2) - column
        columns.append(column)
    hessian = np.reshape(columns, (len(columns), len(columns)))
    return np.asarray((hessian + hessian.T) / 2)


def derived_errors(
    laplace: Laplace, point: Point, covariance: Floats, rows: slice | Indices = slice(None)
) -> Floats:
    """Standard errors of the derived quantities g, or of some of them, by the delta method.

    The variance is g_u inverse(H) g_u' + G Cov(theta) G', with G = g_theta + g_u du/dtheta: the
    random effects' own uncertainty, and that of the parameters acting through them.
    """
    slopes = laplace.mode_slopes(point)
    jacobian = laplace.tape.derived_jacobian(rows)
    n_fixed = len(point.fixed)
    by_random = jacobian[:, n_fixed:]
    total = jacobian[:, :n_fixed].toarray() + by_random @ slopes
    variance = point.factor.quadratic_forms(by_random) + np.sum(total @ covariance * total, axis=1)
    return np.asarray(np.sqrt(np.maximum(variance, 0)))


def draw_effects(
    laplace: Laplace, point: Point, covariance: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draws of the fixed and random effects, from the normal that the delta method assumes."""
    shifts = rng.standard_normal((count, len(point.fixed))) @ square_root(covariance).T
    own = point.factor.root(rng.standard_normal((count, len(point.random))).T).T
    return point.fixed + shifts, point.random + shifts @ laplace.mode_slopes(point).T + own


def square_root(covariance: Floats) -> Floats:
    """A Cholesky factor, with zeros for parameters that are held."""
    varies, root = covariance.diagonal() > 0, np.zeros(covariance.shape)
    root[np.ix_(varies, varies)] = np.linalg.cholesky(covariance[np.ix_(varies, varies)])
    return root
