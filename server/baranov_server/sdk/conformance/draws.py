"""A distribution's draws against its density, and its residuals against its draws."""

import dataclasses
from collections.abc import Collection
from typing import Any, cast

import numpy as np
from scipy import stats

from baranov_server.sdk.arrays import Floats
from baranov_server.sdk.conformance.error import ConformanceError
from baranov_server.sdk.distributions import Distribution

_DRAWS, _DRAWS_FOR_RESIDUALS = 200, 40
# A right component fails a statistical check about once in a million runs; the seeds are fixed.
_MOST_DEVIATIONS, _LEAST_P = 5.0, 1e-6


def check_draws(
    name: str,
    values: Floats,
    distribution: Distribution,
    unsupported: Collection[str],
    rng: np.random.Generator,
) -> None:
    """`unsupported` names the analyses that a component of the model has declared it lacks."""
    draws = []
    try:
        draws = [distribution.simulate(rng) for _ in range(_DRAWS)]
    except NotImplementedError:
        _require_declared(name, "simulate", "simulation", unsupported)
    if draws and distribution.proper:
        _check_scores(name, distribution, draws, rng)
    try:
        factors, terms = distribution.factorised(values)
        terms.probabilities(factors)
    except NotImplementedError:
        _require_declared(name, "probabilities", "residuals", unsupported)
        return
    if draws and distribution.proper:
        _check_residuals(name, distribution, draws[:_DRAWS_FOR_RESIDUALS], rng)


def _require_declared(name: str, method: str, analysis: str, unsupported: Collection[str]) -> None:
    if analysis not in unsupported:
        raise ConformanceError(
            f"the distribution of `{name}` has no `{method}`. Add it, or declare "
            f'`unsupported = {{"{analysis}": "why"}}` on the component'
        )


def _check_scores(
    name: str, distribution: Distribution, draws: list[Floats], rng: np.random.Generator
) -> None:
    """Under its own draws, each row's score has mean zero and a variance equal to its curvature."""
    location = distribution.location + np.zeros(draws[0].shape)
    # Upward on the whole, since a bias that all cells share would cancel under random signs.
    tilt = rng.normal(1, 1, location.shape)
    if np.allclose(np.sum(location, axis=-1), 1) and location.min() >= 0:
        # Shares must go on summing to 1.
        tilt = location * (tilt - np.sum(location * tilt, axis=-1, keepdims=True))

    def by_row(shift: float) -> Floats:
        shifted = dataclasses.replace(cast(Any, distribution), location=location + shift * tilt)
        terms = np.array([shifted.log_density(values) for values in draws])
        return np.asarray(terms.reshape(len(draws), len(location), -1).sum(axis=2))

    step = 1e-4
    down, level, up = by_row(-step), by_row(0), by_row(step)
    score, curvature = (up - down) / (2 * step), (up - 2 * level + down) / step**2
    for terms in (score.sum(axis=1), (score**2 + curvature).sum(axis=1)):
        if not abs(terms.mean()) <= _MOST_DEVIATIONS * terms.std() / np.sqrt(len(draws)):
            raise ConformanceError(f"`{name}` does not simulate from its own density")


def _check_residuals(
    name: str, distribution: Distribution, draws: list[Floats], rng: np.random.Generator
) -> None:
    quantiles = []
    for drawn in draws:
        values, terms = distribution.factorised(drawn)
        whole = distribution.log_density(drawn).sum()
        if not np.isclose(terms.log_density(values).sum(), whole, 1e-6, 1e-6):
            raise ConformanceError(f"the terms of `{name}` do not add up to its density")
        quantiles.append(np.ravel(rng.uniform(*np.sort(terms.probabilities(values), axis=0))))
    if not stats.kstest(np.concatenate(quantiles), "uniform").pvalue > _LEAST_P:
        raise ConformanceError(
            f"the residuals of `{name}` are not standard normal for its own draws"
        )
