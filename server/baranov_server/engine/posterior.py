"""A posterior density on the tape, in coordinates that make it easy to sample."""

import copy
import math
from collections.abc import Callable
from typing import Any, Self

import autograd.numpy as anp
import numpy as np

from baranov_server.engine.arrays import Floats, Mask
from baranov_server.engine.gradient import value_and_gradient
from baranov_server.engine.laplace import Laplace, Point
from baranov_server.engine.optimiser import Bounds


class Posterior:
    """A density of all effects, in coordinates z that are standard normal near the mode.

    The first `n_sampled` coordinates are for the fixed effects, and the rest for the random ones.

    `negative_log_density` is of the fixed effects and then the random ones, on the tape's scales.
    The mode was found without Jacobians; this density has its own, and that of the bounds is added
    here. `inner` is needed where there are random effects.
    """

    def __init__(
        self,
        negative_log_density: Callable[[Any, Any], Any],
        fixed: Floats,
        covariance: Floats,
        bounds: Bounds,
        sampled: Mask,
        inner: tuple[Laplace, Point] | None = None,
    ) -> None:
        self._fixed, self._sampled, self.n_sampled = fixed, sampled, int(sampled.sum())
        narrowed = _given_the_others(covariance, sampled)
        self._root, self._centre = np.linalg.cholesky(narrowed), fixed[sampled]
        self._lower, self._upper = bounds.lower[sampled], bounds.upper[sampled]
        self._edge = np.minimum(np.sqrt(narrowed.diagonal()), (self._upper - self._lower) / 4) / 2

        self._mode, random, slopes = None, np.zeros(0), np.zeros((0, len(fixed)))
        if inner is not None:
            laplace, self._mode = inner
            random = self._mode.random
            slopes = laplace.mode_slopes(self._mode) * (covariance.diagonal() > 0)
        self._coupling = slopes[:, sampled] @ self._root
        self.size = self.n_sampled + len(random)

        def log_density(x: Any) -> Any:
            within, log_slope = self._bounded(x[: self.n_sampled])
            return log_slope - negative_log_density(within, x[self.n_sampled :])

        self._replay = value_and_gradient(log_density, np.concatenate([self._centre, random]))

    def reshaped(self, shape: Floats) -> Self:
        """The same posterior in coordinates w, where z = shape @ w for the fixed effects."""
        other = copy.copy(self)
        other._root, other._coupling = self._root @ shape, self._coupling @ shape
        return other

    def effects(self, z: Floats) -> Floats:
        """The fixed effects, then the random ones, at the coordinates z."""
        x = self._unbounded(z)
        return np.concatenate([self._bounded(x[: self.n_sampled])[0], x[self.n_sampled :]])

    @np.errstate(all="ignore")
    def log_density(self, z: Floats) -> tuple[float, Floats]:
        """The log density at z, up to a constant, and its gradient."""
        outputs = self._replay(self._unbounded(z))
        value, gradient = float(outputs[-1]), outputs[: self.n_sampled].dot(self._root)
        if self._mode is not None:
            by_random = outputs[self.n_sampled : -1]
            gradient += by_random @ self._coupling
            gradient = np.concatenate([gradient, self._mode.factor.root_transposed(by_random)])
        if not math.isfinite(value + gradient.dot(gradient)):
            return -math.inf, -z
        return value, gradient

    def _unbounded(self, z: Floats) -> Floats:
        of_fixed, of_random = z[: self.n_sampled], z[self.n_sampled :]
        fixed: Floats = self._centre + self._root.dot(of_fixed)
        if self._mode is None:
            return fixed
        shift = self._coupling @ of_fixed + self._mode.factor.root(of_random)
        return np.concatenate([fixed, self._mode.random + shift])

    def _bounded(self, y: Any) -> tuple[Any, Any]:
        """All fixed effects from the sampled ones, now within their bounds; and the log Jacobian.

        Each stays as it is except close to a bound, which it nears exponentially. A logit would
        bend the whole range, and with it any narrow ridge of the posterior.
        """
        x, log_slope = y, 0.0
        for bound, inward in ((self._lower, 1), (self._upper, -1)):
            if (has := np.isfinite(bound)).any():
                beyond = anp.logaddexp(0.0, inward * (bound[has] - y[has]) / self._edge[has])
                x = x + inward * self._edge * _placed(beyond, has, np.zeros(len(has)))
                log_slope = log_slope - anp.sum(beyond)
        return _placed(x, self._sampled, self._fixed), log_slope


def _given_the_others(covariance: Floats, sampled: Mask) -> Floats:
    """The covariance of the sampled parameters, given that the others are held.

    Holding some parameters narrows the others. One that is at a bound gets a variance of 1.
    """
    varies = np.ix_(covariance.diagonal() > 0, covariance.diagonal() > 0)
    precision = np.eye(len(sampled))
    precision[varies] = np.linalg.inv(covariance[varies])
    return np.asarray(np.linalg.inv(precision[np.ix_(sampled, sampled)]), float)


def _placed(values: Any, where: Mask, elsewhere: Floats) -> Any:
    """`elsewhere` with `values` in the marked places, since autograd allows no assignment."""
    source = np.where(where, len(where) + np.cumsum(where) - 1, np.arange(len(where)))
    return anp.concatenate([elsewhere, values])[source]
