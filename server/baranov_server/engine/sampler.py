"""NUTS on the tape, by nutpie, started and preconditioned from the mode."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import autograd.numpy as anp
import numpy as np

from baranov_server.engine.arrays import Floats, Mask
from baranov_server.engine.gradient import value_and_gradient
from baranov_server.engine.laplace import Laplace, Point
from baranov_server.engine.optimiser import Bounds


class Posterior:
    """A density of all effects, in coordinates z that are standard normal near the mode.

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
        self._fixed, self._sampled, self._count = fixed, sampled, int(sampled.sum())
        # Holding some parameters narrows the others: condition the covariance on them.
        varies = covariance.diagonal() > 0
        precision = np.eye(len(varies))
        precision[np.ix_(varies, varies)] = np.linalg.inv(covariance[np.ix_(varies, varies)])
        narrowed = np.linalg.inv(precision[np.ix_(sampled, sampled)])
        self._root, self._centre = np.linalg.cholesky(narrowed), fixed[sampled]
        self._lower, self._upper = bounds.lower[sampled], bounds.upper[sampled]
        self._edge = np.minimum(np.sqrt(narrowed.diagonal()), (self._upper - self._lower) / 4) / 2

        self._mode, random = None, np.zeros(0)
        if inner is not None:
            laplace, self._mode = inner
            slopes = -self._mode.factor.solve(laplace.fixed_columns(self._mode)[1]) * varies
            self._coupling, random = slopes[:, sampled] @ self._root, self._mode.random
        self.size = self._count + len(random)

        def log_density(x: Any) -> Any:
            within, log_slope = self._bounded(x[: self._count])
            return log_slope - negative_log_density(within, x[self._count :])

        self._replay = value_and_gradient(log_density, np.concatenate([self._centre, random]))

    def _bounded(self, y: Any) -> tuple[Any, Any]:
        """All fixed effects from the sampled ones, now within their bounds; and the log Jacobian.

        Each stays as it is except close to a bound, which it nears exponentially. A logit would
        bend the whole range, and with it any narrow ridge of the posterior.
        """
        x, log_slope = y, 0.0
        for bound, sign in ((self._lower, 1), (self._upper, -1)):
            if (has := np.isfinite(bound)).any():
                beyond = anp.logaddexp(0.0, sign * (bound[has] - y[has]) / self._edge[has])
                x = (
                    x
                    + sign
                    * self._edge
                    * anp.append(beyond, 0.0)[np.where(has, np.cumsum(has) - 1, -1)]
                )
                log_slope = log_slope - anp.sum(beyond)
        place = np.where(
            self._sampled,
            len(self._fixed) + np.cumsum(self._sampled) - 1,
            np.arange(len(self._fixed)),
        )
        return anp.concatenate([self._fixed, x])[place], log_slope

    def _unbounded(self, z: Floats) -> Floats:
        y = self._centre + self._root @ z[: self._count]
        if self._mode is None:
            return y
        shift = self._coupling @ z[: self._count] + self._mode.factor.root(z[self._count :])
        return np.concatenate([y, self._mode.random + shift])

    def effects(self, z: Floats) -> Floats:
        x = self._unbounded(z)
        return np.concatenate([self._bounded(x[: self._count])[0], x[self._count :]])

    def log_density(self, z: Floats) -> tuple[float, Floats]:
        """Up to a constant, with its gradient."""
        outputs = self._replay(self._unbounded(z))
        gradient = outputs[: self._count] @ self._root
        if self._mode is not None:
            by_random = outputs[self._count : -1]
            gradient = np.concatenate(
                [
                    gradient + by_random @ self._coupling,
                    self._mode.factor.root_transposed(by_random),
                ]
            )
        value = float(outputs[-1])
        return (value, gradient) if math.isfinite(value + gradient @ gradient) else (-math.inf, -z)


@dataclass(frozen=True)
class Chain:
    effects: Floats
    """Draw by effect, the fixed ones first."""
    divergent: Mask


def sample_chain(
    posterior: Posterior,
    draws: int,
    warmup: int,
    target_accept: float,
    seed: int,
    tell: Callable[[int], None],
) -> Chain:
    """`tell` hears how many iterations are done."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its plans on import
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

    path: list[Floats] = []

    def keep(z: Floats) -> dict[str, Floats]:
        path.append(np.array(z))
        tell(len(path))
        return {"z": np.array(z[:1])}

    model = from_pyfunc(
        posterior.size,
        lambda: posterior.log_density,
        lambda *seeds: keep,
        [np.dtype(float)],
        [(1,)],
        ["z"],
        make_initial_point_fn=lambda start: np.random.default_rng(start).normal(
            0, 0.7, posterior.size
        ),
    )
    trace = nutpie.sample(
        model,
        draws=draws,
        tune=warmup,
        chains=1,
        cores=1,
        seed=seed,
        target_accept=target_accept,
        # The mode's curvature misses skewed directions, which the warm-up then learns.
        low_rank_modified_mass_matrix=True,
        progress_bar=False,
    )
    effects = np.array([posterior.effects(z) for z in path[-draws:]])
    return Chain(effects, np.asarray(trace.sample_stats["diverging"][0], bool))
