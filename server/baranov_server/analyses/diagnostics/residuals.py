"""One-step-ahead residuals: each observation against its prediction from all earlier ones.

The order is year, fleet, age, and the parameters stay at their estimates. For a normal term the
residual is that of the normal density which matches the value and the slope of the Laplace
prediction at the observation (Thygesen et al. 2017). For any other, the prediction's location is
taken as normal, and the residual is the quantile of the mixture, randomised where that has a step.
"""

import dataclasses
import functools
import math
from typing import Any

import autograd.numpy as anp
import numpy as np
from scipy.special import ndtri, wrightomega

from baranov_server.analyses.diagnostics.plan import Plan
from baranov_server.analyses.diagnostics.process_residuals import process_residuals, stated_effects
from baranov_server.analyses.fit_tables import CELLS
from baranov_server.analyses.outcome import Progress, TaskFailure, stacked
from baranov_server.analyses.study import Fitted, Study
from baranov_server.engine.errors import InnerFailureError
from baranov_server.engine.laplace import Laplace, Point
from baranov_server.engine.tape import Tape
from baranov_server.model.run import Observed
from baranov_server.sdk import Distribution, Floats, Integers, Normal

_STRETCH = 150
# States with a flat density need some density before there are data to hold them. This is SAM's
# N(0, 10^2), which shows in the residuals of the first few years.
_VAGUE_SD = 10.0
_GRID = np.linspace(-7, 7, 561)
_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()


def residuals(study: Study) -> Plan:
    count = sum(int(observed.counted.sum()) for observed in study.base.model.at_start.observed)
    size = _STRETCH if study.base.model.random.size else count
    return Plan(
        [functools.partial(_stretch, first, size) for first in range(0, count, size)], _conclude
    )


class _Sequence:
    """The model with a weight and a shift for each observation's term, as inputs of one tape."""

    def __init__(self, base: Fitted) -> None:
        self._base, run = base, base.model.run(base.fixed, base.random)
        self.terms: list[tuple[Floats, Distribution]] = [
            o.distribution.factorised(o.values) for o in run.observed
        ]
        self.cells = [
            (k, i, j) for k, o in enumerate(run.observed) for i, j in np.argwhere(o.counted)
        ]
        self.observed = run.observed
        self.order = sorted(
            range(len(self.cells)),
            key=lambda n: run.observed[self.cells[n][0]].data.years[self.cells[n][1]],
        )
        self.zeros = np.zeros(len(self.cells))
        self._years = np.array([element.year for element in base.model.random.elements])
        self._stated = stated_effects(base)
        self._flat = ~np.isin(
            np.arange(len(base.random)), np.concatenate([[], *map(np.ravel, self._stated)])
        )

    @functools.cached_property
    def laplace(self) -> Laplace:
        return Laplace(
            Tape(
                self._joint,
                self.zeros,
                self._base.random,
                np.ones(len(self.cells) + len(self._years)),
            )
        )

    @functools.cached_property
    def _reach(self) -> Integers:
        """The last year of any random effect that the first so many observations involve."""
        slopes = self.laplace.tape.derived_jacobian()[:, len(self.cells) :]
        involved = np.split(self._years[slopes.indices], slopes.indptr[1:-1])
        own = [self.observed[k].data.years[i] for k, i, _ in self.cells]
        return np.maximum.accumulate([0, *(involved[n].max(initial=own[n]) for n in self.order)])

    def _joint(self, shifts: Any, random: Any, weights: Any) -> tuple[Any, Any]:
        """Effects that no observation has reached yet integrate to one, whatever their process.

        So they are given a plain normal in its place, which spares the search a long,
        curved valley.
        """
        run, flat, reached = (
            self._base.model.run(self._base.fixed, random),
            self._flat,
            weights[len(shifts) :],
        )
        total = anp.sum(Normal(0.0, _VAGUE_SD).log_density(random[flat]))
        total = total + anp.dot(
            (1 - reached)[~flat], Normal(self._base.random, 1.0).log_density(random)[~flat]
        )
        for process, stated in zip(run.processes, self._stated, strict=True):
            own = anp.append(reached, 1.0)[stated]
            total = total + anp.sum(own * process.distribution.log_density(process.effects))
        end, locations = 0, []
        for observed in run.observed:
            values, terms = observed.distribution.factorised(observed.values)
            start, end = end, end + int(observed.counted.sum())
            place = np.maximum(np.cumsum(observed.counted).reshape(observed.counted.shape) - 1, 0)
            densities = terms.log_density(values + shifts[start:end][place])
            total = total + anp.dot(weights[start:end], densities[observed.counted])
            locations.append((terms.location + np.zeros(place.shape))[observed.counted])
        return -total, anp.concatenate(locations)

    def given(self, count: int, random: Floats) -> Point:
        """The mode given the first `count` observations."""
        weights = self.zeros.copy()
        weights[self.order[:count]] = 1
        self.laplace.set_data(np.concatenate([weights, self._years <= self._reach[count]]))
        return self.laplace.start(self.zeros, random)

    def element(self, n: int) -> tuple[Floats, Any]:
        """One value, and the distribution of its term alone."""
        k, i, j = self.cells[n]
        values, terms = self.terms[k]
        fields = {field.name: getattr(terms, field.name) for field in dataclasses.fields(terms)}  # type: ignore[arg-type]
        own = {
            name: np.broadcast_to(x, values.shape)[i, j]
            for name, x in fields.items()
            if isinstance(x, np.ndarray)
        }
        return values[i : i + 1, j], dataclasses.replace(terms, **own)  # type: ignore[type-var]


def _stretch(first: int, size: int, study: Study, progress: Progress) -> list[dict[str, Any]]:
    base = study.base
    sequence = base.cached("residuals", lambda: _Sequence(base))
    rng, rows = study.rng("residuals", first), []
    after: Point | None = None
    # Backwards, so that each search starts from a mode that had more data.
    for step, n in reversed(list(enumerate(sequence.order))[first : first + size]):
        value, term = sequence.element(n)
        try:
            with np.errstate(all="ignore"):
                if len(base.random) == 0:
                    residual = _quantile(value, term, term.location, 0.0, rng)
                else:
                    residual, after = _remove(
                        sequence, step, after or sequence.given(step + 1, base.random), rng
                    )
        except InnerFailureError:
            residual, after = math.nan, None
        k, i, j = sequence.cells[n]
        if (observed := sequence.observed[k]).used[i, j] and not _is_forced(value, term, observed):
            cell = np.zeros(observed.used.shape, bool)
            cell[i, j] = True
            rows.append(observed.labels(cell) | {"residual": residual})
    return rows[::-1]


def _is_forced(value: Floats, term: Any, observed: Observed) -> bool:
    """Whether a count follows from those before it, as the last of a sample does.

    Its residual would be nothing but the random number.
    """
    if observed.data.scale != "proportion":
        return False
    try:
        with np.errstate(all="ignore"):
            below, up_to = term.probabilities(value)
    except NotImplementedError:
        return False
    return bool(up_to[0] - below[0] > 1 - 1e-9)


def _remove(
    sequence: _Sequence, step: int, after: Point, rng: np.random.Generator
) -> tuple[float, Point]:
    """The residual of the last observation that `after` has, and the mode without it."""
    n, laplace = sequence.order[step], sequence.laplace
    value, term = sequence.element(n)
    slope = laplace.gradient(after)[n] if isinstance(term, Normal) else None
    before = sequence.given(step, after.random)
    if slope is not None:
        rise = after.objective - before.objective
        square = wrightomega(np.log(slope**2 / (2 * np.pi)) + 2 * rise)
        return float(np.sign(slope) * np.sqrt(square)), before
    slopes = laplace.tape.derived_jacobian(slice(n, n + 1))[:, len(before.fixed) :].toarray()[0]
    spread = math.sqrt(max(slopes @ before.factor.solve(slopes), 0))
    return _quantile(value, term, laplace.tape.derived()[n], spread, rng), before


def _quantile(
    value: Floats, term: Any, location: float, spread: float, rng: np.random.Generator
) -> float:
    locations, weights = (
        (location + spread * _GRID, _WEIGHTS) if spread else (np.array([location]), np.ones(1))
    )
    try:
        below, up_to = (
            p @ weights for p in dataclasses.replace(term, location=locations).probabilities(value)
        )
    except NotImplementedError:
        return math.nan
    return float(ndtri(np.clip(below + rng.uniform() * (up_to - below), 1e-15, 1 - 1e-15)))


def _conclude(study: Study, values: list[Any]) -> Study:
    warnings = [
        f"Some residuals are missing: {v.reason}" for v in values if isinstance(v, TaskFailure)
    ]
    rows = (row for value in values if not isinstance(value, TaskFailure) for row in value)
    table = stacked(rows, CELLS | {"residual": float})
    for fleet in dict.fromkeys(table["fleet"][np.isnan(table["residual"])]):
        warnings.append(
            f"{fleet}: some residuals could not be computed, or its likelihood has none."
        )
    return study.adding(
        {"residuals": table, "process_residuals": process_residuals(study)}, warnings
    )
