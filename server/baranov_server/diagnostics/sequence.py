"""A fitted model given only its first so many observations, in the order year, fleet, age."""

import functools
from dataclasses import dataclass
from typing import Any

import autograd.numpy as anp
import numpy as np

from baranov_server.engine.laplace import Laplace, Point
from baranov_server.engine.tape import Tape
from baranov_server.fitting.fitted_job import FittedRun
from baranov_server.model.evaluation import Observed
from baranov_server.sdk import Array, Floats, Integers, Normal

# States with a flat density need some density before there are data to hold them. This is SAM's
# N(0, 10^2), which shows in the residuals of the first few years.
_VAGUE_SD = 10.0
# A state beyond this is no logarithm. It is in natural units, and the SD is in units of its size.
_LARGEST_LOG = 30.0


@dataclass(frozen=True)
class Cell:
    """One term of the likelihood."""

    observed: Observed
    factorised: tuple[Floats, Any]
    """Its fleet's values, and the distribution of their independent terms, at the estimates."""
    row: int
    column: int
    place: int
    """Among all terms, fleet by fleet, as the tape has them."""

    @property
    def year(self) -> int:
        return int(self.observed.data.years[self.row])

    def labels(self) -> dict[str, Any]:
        only = np.zeros(self.observed.counted.shape, bool)
        only[self.row, self.column] = True
        return self.observed.labels(only)


class ObservationSequence:
    """The fitted model with its observations switched on in order, for one-step-ahead residuals.

    One tape serves every stage. Its data are switches: one a term, then one a random effect. Its
    fixed effects shift each observation, so the gradient has the slope in each, and its derived
    quantities are the terms' locations. Priors and penalties are no part of it.
    """

    def __init__(self, base: FittedRun) -> None:
        self._base = base
        cells: list[Cell] = []
        for observed in base.model.evaluate(base.fixed, base.random).observed:
            factorised = observed.distribution.factorised(observed.values)
            for row, column in np.argwhere(observed.counted).tolist():
                cells.append(Cell(observed, factorised, row, column, place=len(cells)))
        self.cells = sorted(cells, key=lambda cell: cell.year)
        self._effect_years = np.array([element.year for element in base.model.random.elements])
        self._stated = _stated_effects(base)
        stated = np.concatenate([[], *map(np.ravel, self._stated)])
        self._flat = ~np.isin(np.arange(len(base.random)), stated)

    def given(self, count: int, start: Floats) -> Point:
        """The mode of the random effects given the first `count` observations."""
        included = np.zeros(len(self.cells))
        included[[cell.place for cell in self.cells[:count]]] = 1
        reached = self._effect_years <= self._reach[count]
        self.laplace.set_data(np.concatenate([included, reached]))
        return self.laplace.start(np.zeros(len(self.cells)), start)

    def prediction(self, cell: Cell, point: Point) -> tuple[float, float]:
        """The mean and SD of a term's location, at the mode that was found last."""
        tape = self.laplace.tape
        jacobian = tape.derived_jacobian(slice(cell.place, cell.place + 1))
        slopes = jacobian[:, len(self.cells) :].toarray()[0]
        variance = max(slopes @ point.factor.solve(slopes), 0)
        return float(tape.derived()[cell.place]), float(np.sqrt(variance))

    @functools.cached_property
    def laplace(self) -> Laplace:
        shifts, random = np.zeros(len(self.cells)), self._base.random
        return Laplace(Tape(self._joint, shifts, random, np.ones(len(shifts) + len(random))))

    @functools.cached_property
    def _reach(self) -> Integers:
        """The last year of any random effect that the first so many observations involve."""
        slopes = self.laplace.tape.derived_jacobian()[:, len(self.cells) :]
        involved = np.split(self._effect_years[slopes.indices], slopes.indptr[1:-1])
        last_years = [involved[cell.place].max(initial=cell.year) for cell in self.cells]
        return np.maximum.accumulate([0, *last_years])

    def _joint(self, shifts: Array, random: Array, switches: Array) -> tuple[Array, Array]:
        evaluation, flat = self._base.model.evaluate(self._base.fixed, random), self._flat
        included, reached = switches[: len(shifts)], switches[len(shifts) :]

        size = np.abs(self._base.random[flat])
        vague = Normal(0.0, _VAGUE_SD * np.where(size > _LARGEST_LOG, size, 1))
        total = anp.sum(vague.log_density(random[flat]))
        for process, stated in zip(evaluation.processes, self._stated, strict=True):
            counted = anp.append(reached, 1.0)[stated]
            total = total + anp.sum(counted * process.distribution.log_density(process.effects))
        # Effects that no observation has reached yet integrate to one, whatever their process. So
        # they are given a plain normal in its place, which spares the search a long, curved valley.
        plain = Normal(self._base.random, 1.0).log_density(random)
        total = total + anp.dot((1 - reached)[~flat], plain[~flat])

        end, locations = 0, []
        for observed in evaluation.observed:
            counted = observed.counted
            start, end = end, end + int(counted.sum())
            place = np.maximum(np.cumsum(counted).reshape(counted.shape) - 1, 0)
            values, terms = observed.distribution.factorised(observed.values)
            densities = terms.log_density(values + shifts[start:end][place])
            total = total + anp.dot(included[start:end], densities[counted])
            locations.append((terms.location + np.zeros(counted.shape))[counted])
        return -total, anp.concatenate(locations)


def _stated_effects(base: FittedRun) -> list[Integers]:
    """For each process, the position of each random effect that it states, or -1.

    A process states a slice of the effects, so once these are all different their values tell.
    """
    distinct = base.random + np.random.default_rng(0).normal(0, 1e-3, len(base.random))
    positions = {value: k for k, value in enumerate(distinct.tolist())}
    find = np.vectorize(lambda value: positions.get(value, -1), otypes=[int])
    return [
        find(process.effects) for process in base.model.evaluate(base.fixed, distinct).processes
    ]
