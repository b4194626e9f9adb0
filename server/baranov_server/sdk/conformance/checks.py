"""Derivatives against differences, the replay against plain evaluation, draws against densities."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from baranov_server.inputs.tables import Tables
from baranov_server.limits import Limits
from baranov_server.model.inputs import Inputs
from baranov_server.model.model import Model
from baranov_server.model.registry import Entry, load_registry
from baranov_server.model.runs import merged, nested, split_key
from baranov_server.sdk.component import Component
from baranov_server.sdk.conformance import trial_stock
from baranov_server.sdk.distributions import Distribution

_DRAWS = 200
# A right component fails a statistical check about once in a million runs; the seeds are fixed.
_MOST_DEVIATIONS, _LEAST_P = 5.0, 1e-6


class ConformanceError(AssertionError):
    """The component breaks a rule that analyses rely on."""


def trial_inputs(
    component: type[Component],
    options: Mapping[str, Any] | None = None,
    spec: Mapping[str, Any] | None = None,
    tables: Mapping[str, Mapping[str, Sequence[Any]]] | None = None,
    at: str | None = None,
) -> Inputs:
    written = merged(trial_stock.spec(), trial_stock.HOLDERS.get(component.kind, {}), "trial")
    written = merged(written, spec or {}, "trial")
    place = nested(
        split_key(at or trial_stock.PLACES[component.kind]),
        {"model": component.name, **(options or {})},
    )
    supplied = trial_stock.tables() | {
        name: {k: list(v) for k, v in dict(table).items()} for name, table in (tables or {}).items()
    }
    return Inputs(merged(written, place, "trial"), Tables(supplied, Limits()), "trial")


def check(
    component: type[Component],
    options: Mapping[str, Any] | None = None,
    *,
    spec: Mapping[str, Any] | None = None,
    tables: Mapping[str, Mapping[str, Sequence[Any]]] | None = None,
    at: str | None = None,
) -> None:
    """Set the component, with these options, in a small simulated stock, and check the model.

    The stock has the years 2001-2025, ages 1-6+, and the tables catch.csv, survey.csv, weights.csv,
    maturity.csv and series.csv. `spec` is merged into its spec, `tables` (columns by name) are
    added to its own, and `at` is the component's dotted key, if not the usual one for its kind.
    """
    if not component.__doc__:
        raise ConformanceError("it needs a docstring, with its equation")
    registry = load_registry()
    registry.entries[component.kind, component.name] = Entry(component, "under test", "")
    model = Model(trial_inputs(component, options, spec, tables, at), registry)
    rng, start = (
        np.random.default_rng(0),
        np.concatenate([model.parameters.start, model.random.values]),
    )
    fixed, random = np.split(start + rng.normal(0, 0.03, len(start)), [len(model.parameters.free)])
    _check_derivatives(model, model.parameters.bounds.clip(fixed), random, rng)
    run = model.run(model.parameters.start, model.random.values)
    for name, distribution in [(p.section, p.distribution) for p in run.processes] + [
        (o.name, o.distribution) for o in run.observed
    ]:
        _check_simulation(name, distribution, rng)


def _check_derivatives(model: Model, fixed: Any, random: Any, rng: np.random.Generator) -> None:
    tape, point = model.record(), np.concatenate([fixed, random])
    tape.move(fixed, random)
    model.confirm(tape, model.run(fixed, random))
    direction, weights = rng.normal(size=len(point)), rng.normal(size=len(tape.hessian_rows))
    exact = (
        tape.gradient() @ direction,
        tape.hessian_product(direction),
        tape.inner_hessian_gradient(weights) @ direction,
    )
    ends, step = [], 1e-6
    for sign in (1, -1):
        tape.move(*np.split(point + sign * step * direction, [len(fixed)]))
        ends.append((tape.value(), tape.gradient(), tape.inner_hessian() @ weights))
    for order, derivative, up, down in zip(("first", "second", "third"), exact, *ends, strict=True):
        difference = (up - down) / (2 * step)
        if not np.linalg.norm(derivative - difference) <= 1e-4 * (1 + np.linalg.norm(difference)):
            raise ConformanceError(f"its {order} derivatives disagree with finite differences")


def _check_simulation(name: str, distribution: Distribution, rng: np.random.Generator) -> None:
    """Under its own draws, a score has mean zero and a variance equal to the curvature."""
    try:
        draws = [distribution.simulate(rng) for _ in range(_DRAWS)]
    except NotImplementedError:
        return
    if not distribution.proper:
        return
    tilt = rng.normal(size=draws[0].shape)
    location = distribution.location + 0 * tilt
    if (
        np.allclose(np.sum(location, axis=-1), 1) and location.min() >= 0
    ):  # shares must go on summing to 1
        tilt = location * (tilt - np.sum(location * tilt, axis=-1, keepdims=True))

    def log_density(shift: Any, values: Any) -> Any:
        shifted = dataclasses.replace(distribution, location=location + shift * tilt)  # type: ignore[type-var]
        return shifted.log_density(values).sum()

    step = 1e-4
    around = np.array(
        [[log_density(shift, values) for shift in (-step, 0, step)] for values in draws]
    )
    score, curvature = (
        (around[:, 2] - around[:, 0]) / (2 * step),
        np.diff(around, 2)[:, 0] / step**2,
    )
    for terms in (score, score**2 + curvature):
        if not abs(terms.mean()) <= _MOST_DEVIATIONS * terms.std() / np.sqrt(_DRAWS):
            raise ConformanceError(f"`{name}` does not simulate from its own density")
    _check_residuals(name, distribution, draws[:40], rng)


def _check_residuals(
    name: str, distribution: Distribution, draws: list[Any], rng: np.random.Generator
) -> None:
    quantiles = []
    for drawn in draws:
        values, terms = distribution.factorised(drawn)
        if not np.isclose(
            terms.log_density(values).sum(), distribution.log_density(drawn).sum(), 1e-6, 1e-6
        ):
            raise ConformanceError(f"the terms of `{name}` do not add up to its density")
        try:
            quantiles.append(np.ravel(rng.uniform(*np.sort(terms.probabilities(values), axis=0))))
        except NotImplementedError:
            return
    if not stats.kstest(np.concatenate(quantiles), "uniform").pvalue > _LEAST_P:
        raise ConformanceError(
            f"the residuals of `{name}` are not standard normal for its own draws"
        )
