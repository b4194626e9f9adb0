"""NUTS on the tape, by nutpie, started and preconditioned from the mode."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from baranov_server.engine.arrays import Floats, Mask
from baranov_server.engine.laplace import Laplace, Point
from baranov_server.engine.optimiser import Bounds
from baranov_server.engine.tape import Tape


class Posterior:
    """The joint density of all effects, in coordinates z that are standard normal near the mode.

    The mode is found without Jacobians. Here there are two: that of `log_jacobian`, from the scale
    of each prior to the tape's, and that of the map from all numbers to within the bounds.
    """

    def __init__(
        self,
        laplace: Laplace,
        mode: Point,
        covariance: Floats,
        bounds: Bounds,
        sampled: Mask,
        log_jacobian: Callable[[Any], Any],
    ) -> None:
        self._tape, self._mode, self._sampled = laplace.tape, mode, sampled
        none = np.zeros(0)
        self._jacobian = Tape(lambda fixed, *_: (log_jacobian(fixed), none), mode.fixed, none, none)
        # Holding some parameters narrows the others: condition the covariance on them.
        varies = covariance.diagonal() > 0
        precision = np.eye(len(varies))
        precision[np.ix_(varies, varies)] = np.linalg.inv(covariance[np.ix_(varies, varies)])
        narrowed = np.linalg.inv(precision[np.ix_(sampled, sampled)])
        self._root, self._centre = np.linalg.cholesky(narrowed), mode.fixed[sampled]
        self._lower, self._upper = bounds.lower[sampled], bounds.upper[sampled]
        self._edge = np.minimum(np.sqrt(narrowed.diagonal()), (self._upper - self._lower) / 4) / 2
        self._slopes = -mode.factor.solve(laplace.fixed_columns(mode)[1]) * varies
        self.size = len(self._centre) + len(mode.random)

    def _bounded(self, y: Floats) -> tuple[Floats, Floats, Floats]:
        """x within its bounds, dx/dy, and the derivative of log(dx/dy).

        x is y itself except close to a bound, which it nears exponentially. A logit would bend the
        whole range, and with it any narrow ridge of the posterior.
        """
        edge = self._edge
        below, above = (self._lower - y) / edge, (y - self._upper) / edge
        x = y + edge * (np.logaddexp(0, below) - np.logaddexp(0, above))
        slope = expit(-below) * expit(-above) * -np.expm1((self._lower - self._upper) / edge)
        return x, slope, (expit(below) - expit(above)) / edge

    def _place(self, z: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        count, mode = len(self._centre), self._mode
        fixed = mode.fixed.copy()
        fixed[self._sampled], slope, bend = self._bounded(self._centre + self._root @ z[:count])
        if len(mode.random) == 0:
            return fixed, mode.random, slope, bend
        return (
            fixed,
            mode.random + self._slopes @ (fixed - mode.fixed) + mode.factor.root(z[count:]),
            slope,
            bend,
        )

    def effects(self, z: Floats) -> Floats:
        return np.concatenate(self._place(z)[:2])

    def log_density(self, z: Floats) -> tuple[float, Floats]:
        """With its gradient."""
        with np.errstate(all="ignore"):
            fixed, random, slope, bend = self._place(z)
            self._tape.move(fixed, random)
            self._jacobian.move(fixed, random[:0])
            value = self._jacobian.value() - self._tape.value() + np.log(slope).sum()
            descent = self._tape.gradient()
            by_fixed, by_random = (
                self._jacobian.gradient() - descent[: len(fixed)],
                -descent[len(fixed) :],
            )
            if len(random):
                by_fixed += self._slopes.T @ by_random
                by_random = self._mode.factor.root_transposed(by_random)
            gradient = np.concatenate(
                [self._root.T @ (by_fixed[self._sampled] * slope + bend), by_random]
            )
        return (float(value), gradient) if np.isfinite(value + gradient.sum()) else (-np.inf, -z)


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
        progress_bar=False,
    )
    effects = np.array([posterior.effects(z) for z in path[-draws:]])
    return Chain(effects, np.asarray(trace.sample_stats["diverging"][0], bool))
