"""The scope that a component sees: one section of the spec, during one run."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import autograd.numpy as anp
import numpy as np

from baranov_server.model import observed as observed_tables
from baranov_server.model.context import Context
from baranov_server.model.frame import without_ages
from baranov_server.model.known import known_values
from baranov_server.model.observed import Treatment
from baranov_server.model.run import Observed, Process, Reported, Run
from baranov_server.problems import InputError, Problem, suggestion
from baranov_server.sdk import (
    REAL,
    Array,
    Block,
    Distribution,
    Floats,
    Grouping,
    Groups,
    Integers,
    Mask,
    Observations,
    Options,
    Scale,
    Scope,
    Source,
    Span,
)

Value = TypeVar("Value")


class Section(Scope):
    def __init__(self, name: str, context: Context, run: Run) -> None:
        self.name, self._context, self._run = name, context, run
        self._frame = frame = context.frame
        self.years, self.ages, self.plus_group = frame.years, frame.ages, frame.plus_group
        self._first = run.parameters is None

    def _resolved(self, option: object, detail: Any, compute: Callable[[], Value]) -> Value:
        """What an option means. That is worked out once if the option is the spec's own."""
        key = self._context.key(option)
        with self._context.blaming(option, self.name):
            return compute() if key is None else self._context.once((key, detail), compute)

    def years_in(self, span: Span) -> Mask:
        return self._resolved(span, "years", lambda: self._frame.years_in(span))

    def ages_in(self, span: Span) -> Mask:
        return self._resolved(span, "ages", lambda: self._frame.ages_in(span))

    def age_groups(
        self, groups: Groups, ages: Integers | Observations | None = None, *, complete: bool = True
    ) -> Grouping:
        if isinstance(ages, Observations):
            if ages.ages is None:
                return self._resolved(groups, "no ages", lambda: without_ages(groups))
            ages = ages.ages
        among = self.ages if ages is None else ages
        detail = "ages", among.tobytes(), complete
        return self._resolved(
            groups, detail, lambda: self._frame.age_groups(groups, among, complete)
        )

    def year_groups(
        self, groups: Groups, years: Integers | None = None, *, complete: bool = True
    ) -> Grouping:
        among = self.years if years is None else years
        detail = "years", among.tobytes(), complete
        return self._resolved(
            groups, detail, lambda: self._frame.year_groups(groups, among, complete)
        )

    def blocks(self, blocks: Sequence[Block], within: Observations | None = None) -> Grouping:
        years, ages = (self.years, self.ages) if within is None else (within.years, within.ages)
        detail = years.tobytes(), None if ages is None else ages.tobytes()
        return self._resolved(blocks, detail, lambda: self._frame.blocks(blocks, years, ages))

    def by_age(
        self, source: Source, *, low: float = 0, high: float = math.inf, gaps: bool = False
    ) -> Floats:
        return self._known(source, by_age=True, low=low, high=high, gaps=gaps)

    def by_year(
        self, source: Source, *, low: float = 0, high: float = math.inf, gaps: bool = False
    ) -> Floats:
        return self._known(source, by_age=False, low=low, high=high, gaps=gaps)[:, 0]

    def _known(self, source: Source, **wanted: Any) -> Floats:
        def read() -> Floats:
            grid = None if source.table is None else self._context.tables.grid(source.table)
            return known_values(source, grid, self._frame, **wanted)

        try:
            return self._resolved(source, tuple(wanted.values()), read).copy()
        except InputError as error:
            # Go on with a stand-in, so that the user hears of every problem at once.
            self._context.problems += error.problems
            return np.full((len(self.years), len(self.ages) if wanted["by_age"] else 1), 0.5)

    def observed_by_age(self, source: Source, years: Span, ages: Span) -> Observations:
        return self._observations(source, years, ages)

    def observed_by_year(self, source: Source, years: Span) -> Observations:
        return self._observations(source, years, None)

    def _observations(self, source: Source, years: Span, ages: Span | None) -> Observations:
        self.years_in(years)
        if ages is not None:
            self.ages_in(ages)

        def read() -> observed_tables.Selection:
            grid = self._context.tables.grid(self._table(source))
            return observed_tables.select(
                source, grid, self._frame, years, ages, self._context.peel
            )

        selection = self._resolved(source, (repr(years), repr(ages)), read)
        self._context.selections.setdefault(self.name, selection)
        return selection.observations

    def records(self, source: Source, *columns: str) -> tuple[Floats, ...]:
        def read() -> tuple[Floats, ...]:
            sheet = self._context.tables.sheet(self._table(source))
            values = sheet.numbers([sheet.require(column) for column in columns])
            if gaps := np.argwhere(np.isnan(values)).tolist():
                row, column = gaps[0][0], sheet.require(columns[gaps[0][1]])
                raise InputError(sheet.problem("this cell is empty", row, column))
            return tuple(values.T)

        return self._resolved(source, columns, read)

    def account(self, cells: Sequence[str], treatment: str, *, used: bool) -> None:
        if self._first and cells:
            self._context.treatments.append(Treatment(self.name, tuple(cells), treatment, used))

    def _table(self, source: Source) -> str:
        if source.table is None:
            key = self._context.key(source) or self.name
            raise InputError(
                Problem("this must be the name of a table", self._context.file, key=key)
            )
        return source.table

    def parameter(
        self,
        name: str,
        start: Array | Callable[[], Array],
        scale: Scale = REAL,
        *,
        by: Grouping | None = None,
        elsewhere: float = 0.0,
    ) -> Array:
        family, parameters = f"{self.name}.{name}", self._context.parameters
        grouping = by or Grouping(np.zeros((), int), ("",))
        if family not in parameters:
            if not self._first:
                raise ValueError(f"`{name}` was not declared in the first run")
            starts = _group_means(scale.working(start() if callable(start) else start), grouping)
            parameters.declare(family, grouping.labels, starts, scale)
            self._context.tables.limits.check("parameters", len(parameters.all), key=family)
        values = scale.natural(parameters.family(family, self._run.parameters))
        if len(values) != len(grouping.labels):
            raise ValueError(f"two different parameters are both named `{family}`")
        if by is None:
            return values[0]
        if (by.index < 0).any():
            values = anp.concatenate([values, np.array([elsewhere])])
        return values[by.index]

    def random_effect(
        self,
        name: str,
        start: Floats | float,
        labels: Sequence[str] = ("",),
        years: Integers | None = None,
    ) -> Array:
        years = self.years if years is None else years
        shape = len(years), len(labels)
        values = np.broadcast_to(start, shape).ravel() if self._first else None
        flat = self._effects(name, values, np.repeat(years, shape[1]), list(labels) * shape[0])
        return anp.reshape(flat, shape)

    def _effects(self, name: str, start: Any, years: Any, labels: Sequence[str]) -> Array:
        name, random = f"{self.name}.{name}", self._context.random
        if self._first:
            self._context.tables.limits.check("random_effects", random.size + len(start), key=name)
            random.declare(name, np.array(start, float), years, labels)
        return random.take(name, self._run.random)

    def process(self, effects: Array, distribution: Distribution) -> None:
        if self._first:
            _check_shape(distribution, effects)
        if np.size(effects) > 0:
            self._run.processes.append(Process(self.name, effects, distribution))

    def observe(
        self,
        observed: Observations,
        distribution: Distribution,
        *,
        part: str = "",
        estimate_missing: bool = False,
    ) -> None:
        name, used = f"{self.name}.{part}" if part else self.name, np.isfinite(observed.values)
        if not used.any():
            return
        counted = used
        if estimate_missing or not distribution.independent:
            counted = np.broadcast_to(
                used.any(axis=1, keepdims=True) | estimate_missing, used.shape
            )
        missing = counted & ~used
        ages = [""] if observed.ages is None else [f"age {age}" for age in observed.ages]

        def labels(cells: Mask) -> tuple[Any, list[str]]:
            rows, columns = np.nonzero(cells)
            return observed.years[rows], [ages[column % len(ages)] for column in columns]

        if self._first:
            _check_shape(distribution, observed.values)
            self._context.data.declare(name, observed.values[used], *labels(used))
        pieces = [np.ones(1), self._context.data.take(name, self._run.data)]
        if missing.any():
            start = (distribution.location + np.zeros(used.shape))[missing] if self._first else None
            pieces.append(self._effects(f"{part}.missing".lstrip("."), start, *labels(missing)))
        index = np.zeros(used.shape, int)
        index[used] = 1 + np.arange(used.sum())
        index[missing] = 1 + used.sum() + np.arange(missing.sum())
        values = anp.concatenate(pieces)[index]
        self._run.observed.append(
            Observed(name, self.name, observed, values, distribution, counted)
        )

    def prior(self, name: str, values: Array, distribution: Distribution) -> None:
        self.penalty(name, -distribution.log_density(values))

    def penalty(self, name: str, amount: Array) -> None:
        self._run.beliefs.append((f"{self.name}.{name}", anp.sum(amount)))

    def report(
        self,
        name: str,
        values: Array,
        definition: str,
        *,
        years: Integers | None = None,
        ages: Integers | None = None,
        scale: Scale = REAL,
    ) -> None:
        years = self.years if years is None else years
        shape = (len(years),) if ages is None else (len(years), len(ages))
        name = name if self.name == "population" else f"{self.name}.{name}"
        if anp.shape(values) != shape:
            values = values + np.zeros(shape)
        self._run.reported.append(Reported(name, values, definition, years, ages, scale))

    def of(self, component: Options) -> Scope:
        return Section(self._context.key(component) or self.name, self._context, self._run)

    def share(self, name: str, value: Any) -> None:
        self._run.shared[self.name, name] = value

    def shared(self, section: str, name: str) -> Any:
        if (section, name) not in self._run.shared:
            Section(section, self._context, self._run).state()
        if (section, name) not in self._run.shared:
            spec = self._context.spec
            known = [*spec.observations, *(f"field.{key}" for key in spec.field)]
            if section in known or section in self._run.begun:
                raise self.error(
                    f"`{section}` has no {name} to share, or in turn needs this section"
                )
            raise self.error(f"there is no section `{section}`. {suggestion(section, known)}")
        return self._run.shared[section, name]

    def state(self) -> None:
        """Run this section's observation or field, unless that has been done."""
        spec, run = self._context.spec, self._run
        if self.name in run.begun:
            return
        if self.name in spec.observations and run.stock is not None:
            run.begun.add(self.name)
            spec.observations[self.name].state(self, run.stock)
        elif self.name.startswith("field.") and (field := spec.field.get(self.name[6:])):
            run.begun.add(self.name)
            self.share("deviations", field.deviations(self))

    def once(self, name: str, compute: Callable[[], Value]) -> Value:
        return self._context.once((self.name, "once", name), compute)

    def warn(self, message: str) -> None:
        self._context.warnings[f"{self.name}: {message}"] = None

    def error(self, message: str, option: str = "") -> Exception:
        key = f"{self.name}.{option}" if option else self.name
        return InputError(Problem(message, self._context.file, key=key))


def _group_means(values: Any, grouping: Grouping) -> Floats:
    """The mean of each group's finite values; for a group with none, that of all the others."""
    values, index = np.broadcast_arrays(np.asarray(values, float), grouping.index)
    finite, size = np.isfinite(values), len(grouping.labels)
    known = finite & (index >= 0)
    counts = np.bincount(index[known], minlength=size)
    means = np.bincount(index[known], values[known], size) / np.maximum(counts, 1)
    return np.where(counts > 0, means, values[finite].mean() if finite.any() else 0.0)


def _check_shape(distribution: Distribution, values: Array) -> None:
    """Broadcasting a row against a column would count each value many times."""
    if (shape := np.shape(distribution.log_density(np.nan_to_num(values)))) != np.shape(values):
        raise ValueError(f"values of shape {np.shape(values)} have a density of shape {shape}")
