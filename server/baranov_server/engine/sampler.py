"""NUTS, by nutpie, in stretches that each begin where the last one ended."""

import ctypes
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from baranov_server.engine.arrays import Floats, Mask
from baranov_server.engine.posterior import Posterior

_MOST_GRADIENTS = 500


@dataclass(frozen=True)
class Stretch:
    """What to run of one chain."""

    seed: int
    tuning: int
    """Iterations that tune the step size, and are not kept."""
    draws: int
    thinning: int = 1
    """Iterations for each draw."""
    target_accept: float = 0.8
    start: Floats | None = None
    """The `last` of the stretch before. A first one starts scattered about the mode."""
    shape: Floats | None = None
    """From `learned_shape`."""

    @property
    def iterations(self) -> int:
        return self.tuning + self.draws * self.thinning


@dataclass(frozen=True)
class Chain:
    """The draws from one stretch of a chain, and what the next stretch needs of it."""

    effects: Floats
    """Draw by effect, the fixed ones first."""
    divergent: Mask
    last: Floats
    """Where it ended, in the posterior's coordinates."""
    gradients: Floats
    """In the coordinates of the fixed effects, at some of the draws."""


def sample_chain(posterior: Posterior, stretch: Stretch, tell: Callable[[int], None]) -> Chain:
    """Run one stretch of a chain by NUTS. `tell` hears how many iterations are done."""
    n = posterior.n_sampled
    shape = np.eye(n) if stretch.shape is None else stretch.shape
    start = stretch.start
    if start is not None:
        start = np.concatenate([np.linalg.solve(shape, start[:n]), start[n:]])
    path, divergent = _nuts(posterior.reshaped(shape), stretch, start, tell)
    path[:, :n] = path[:, :n] @ shape.T
    spaced = path[:: 1 + len(path) // _MOST_GRADIENTS]
    return Chain(
        effects=np.array([posterior.effects(z) for z in path]),
        divergent=divergent,
        last=path[-1],
        gradients=np.array([posterior.log_density(z)[1][:n] for z in spaced]),
    )


def learned_shape(chains: Sequence[Chain]) -> Floats:
    """Coordinates in which the mean curvature over the draws, not that at the mode, is 1.

    The mean of g g' over a posterior, for the gradient g, is its mean Hessian. An eigenvalue counts
    only if it is well outside the range that noise alone gives (Marchenko and Pastur).
    """
    gradients = np.vstack([chain.gradients for chain in chains])
    count, size = gradients.shape
    _, spreads, directions = np.linalg.svd(gradients / np.sqrt(count), full_matrices=False)
    noise = np.sqrt(size / count)
    real = (spreads > 1.25 * (1 + noise)) | (spreads < (1 - noise) / 1.25)
    # A chain that is stuck shows no spread at all, which is no reason to take huge steps.
    change = 1 / np.maximum(spreads[real], 0.1) - 1
    return np.asarray(np.eye(size) + (directions[real].T * change) @ directions[real])


def _nuts(
    posterior: Posterior, stretch: Stretch, start: Floats | None, tell: Callable[[int], None]
) -> tuple[Floats, Mask]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its plans on import
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

    path: list[Floats] = []
    done = -stretch.tuning

    def keep(z: Floats) -> dict[str, Floats]:
        """Called after each iteration. nutpie must store something, and gets one number."""
        nonlocal done
        if done == -stretch.tuning:
            _keep_thread_state()
        done += 1
        if done > 0 and done % stretch.thinning == 0:
            path.append(np.array(z))
        tell(stretch.tuning + done)
        return {"z": np.array(z[:1])}

    def first_point(seed: int) -> Floats:
        scattered = np.random.default_rng(seed).normal(0, 0.7, posterior.size)
        return scattered if start is None else start

    model = from_pyfunc(
        posterior.size,
        lambda: posterior.log_density,
        lambda *seeds: keep,
        [np.dtype(float)],
        [(1,)],
        ["z"],
        make_initial_point_fn=first_point,
    )
    trace = nutpie.sample(
        model,
        draws=stretch.draws * stretch.thinning,
        tune=stretch.tuning,
        chains=1,
        cores=1,
        seed=stretch.seed,
        target_accept=stretch.target_accept,
        progress_bar=False,
    )
    divergent = np.asarray(trace.sample_stats["diverging"][0], bool)
    return np.array(path), divergent[stretch.thinning - 1 :: stretch.thinning]


def _keep_thread_state() -> None:
    """Call this from the sampler's own thread, which Python did not start.

    Python would otherwise make and free a state for that thread at every gradient, with system
    calls. One more hold on it keeps it for good, which saves 2 to 4 s of sampling an example.
    """
    ctypes.pythonapi.PyGILState_Ensure()
