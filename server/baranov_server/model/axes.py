"""The model's years and ages, and users' labels resolved against them."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from baranov_server.inputs.tables.grid import Grid
from baranov_server.limits import Limits
from baranov_server.sdk import Block, Grouping, Groups, Integers, Mask, Span
from baranov_server.sdk.labels import describe
from baranov_server.spec.sections import Spec

Naming = Callable[[Hashable, str], str]
"""The label to use for a group or block, given which one of its option it is, and its own label."""


class LabelError(ValueError):
    """Raised when a year, age or name in the spec does not fit the model.

    `Context.blaming` turns it into an `InputError` that gives the key.
    """


@dataclass(frozen=True)
class Axes:
    """The model's years and ages, against which spans, groups and blocks are resolved."""

    years: Integers
    ages: Integers
    plus_group: bool
    declared_years: Integers
    """As in the spec. A peel has fewer years, and may lose a block without any error."""

    horizon: int = 0
    """How many of the years come after those of the fit. Tables and groups are carried forward."""
    averaged: Span = field(default_factory=lambda: Span("last 3"))
    """The years whose mean stands for a table's future."""

    def extended(self, horizon: int, averaged: Span) -> "Axes":
        years = np.arange(self.years[0], self.years[-1] + horizon + 1)
        return replace(self, years=years, horizon=horizon, averaged=averaged)

    @property
    def last_fitted(self) -> int:
        return int(self.years[-1]) - self.horizon

    @classmethod
    def of(cls, spec: Spec, file: str, limits: Limits) -> "Axes":
        axes = []
        for key, span in (("years", spec.years), ("ages", spec.ages)):
            first, last = span.named[0]
            limits.check(key, last - first + 1, file, key)
            axes.append(np.arange(first, last + 1))
        return cls(axes[0], axes[1], str(spec.ages.written).strip().endswith("+"), axes[0])

    def years_in(self, span: Span, years: Integers | None = None, *, onward: bool = False) -> Mask:
        """A mask of the years in `span`. With `onward`, added years follow the last fitted one."""
        for first, last in span.named:
            if last < self.declared_years[0] or first > self.declared_years[-1]:
                if span.contains(self.declared_years[:1])[0] and last < self.declared_years[0]:
                    continue  # an open range that begins before the model does
                raise LabelError(f"{span} is outside the years {describe(self.declared_years)}")
        years = self.years if years is None else years
        inside = span.contains(np.minimum(years, self.last_fitted))
        return inside if onward else inside & (years <= self.last_fitted)

    def ages_in(self, span: Span, ages: Integers | None = None) -> Mask:
        """A mask of the ages in `span`, which must hold at least one."""
        if any(first < self.ages[0] or last > self.ages[-1] for first, last in span.named):
            raise LabelError(f"{span} reaches outside the model's ages, {describe(self.ages)}")
        chosen = span.contains(self.ages if ages is None else ages)
        if not chosen.any():
            among = describe(self.ages if ages is None else ages)
            raise LabelError(f"{span} holds none of the ages {among}")
        return chosen

    def check_row_names(self, grid: Grid) -> None:
        """Refuse a table whose row numbers would be mistaken for ages.

        R numbers a matrix's rows from 1. They can be its ages only if the model's begin at 1.
        """
        if grid.ages_are_row_names and self.ages[0] != 1:
            raise LabelError(
                f"the rows of `{grid.file}` are numbered from 1, but the model's ages begin at "
                f"{self.ages[0]}. Give it a first column of ages, headed `age`"
            )

    def age_label(self, ages: Integers) -> str:
        return "age " + describe(ages, int(self.ages[-1]) if self.plus_group else None)

    def age_groups(self, groups: Groups, ages: Integers, complete: bool) -> Grouping:
        return _grouped(groups, ages, complete, self.ages_in, self.age_label, lambda _, own: own)

    def year_groups(
        self, groups: Groups, years: Integers, complete: bool, naming: Naming
    ) -> Grouping:
        years = np.minimum(years, self.last_fitted)
        return _grouped(groups, years, complete, self.years_in, self._year_label, naming)

    def _year_label(self, years: Integers) -> str:
        # A run to the last year is "1991+", so that it keeps its name when a year is added.
        runs_on = self.last_fitted - 1 in years
        return "year " + describe(years, self.last_fitted if runs_on else None)

    def blocks(
        self, blocks: Sequence[Block], years: Integers, ages: Integers | None, naming: Naming
    ) -> Grouping:
        """The grouping of year-by-age cells into these blocks. A cell in none has the index -1."""
        index = np.full((len(years), 1 if ages is None else len(ages)), -1)
        labels: dict[str, int] = {}
        years = np.minimum(years, self.last_fitted)
        for position, block in enumerate(blocks):
            for cells, own_label in self._pieces(block, years, ages):
                row, column = (int(axis.flat[0]) for axis in cells)
                year = int(years[row]) if block.each == "year" else None
                label = naming((position, year, column), own_label)
                if (index[cells] >= 0).any():
                    raise LabelError(f"the block of {label or 'all cells'} overlaps another")
                index[cells] = labels.setdefault(label, len(labels))
        return Grouping(index, tuple(labels))

    def _pieces(
        self, block: Block, years: Integers, ages: Integers | None
    ) -> Iterator[tuple[tuple[Integers, ...], str]]:
        """The cells and the label of the block, or of each of its years or ages."""
        rows = np.flatnonzero(self.years_in(block.years, years))
        columns = np.array([0]) if ages is None else np.flatnonzero(self.ages_in(block.ages, ages))
        if len(rows) == 0:
            return
        for own_rows in rows[:, None] if block.each == "year" else [rows]:
            for own_columns in columns[:, None] if block.each == "age" else [columns]:
                parts = [block.name] if block.name else []
                if block.each == "year" or (not block.name and len(rows) < len(years)):
                    parts.append(self._year_label(years[own_rows]))
                if ages is not None and (
                    block.each == "age" or (not block.name and len(columns) < len(ages))
                ):
                    parts.append(self.age_label(ages[own_columns]))
                yield np.ix_(own_rows, own_columns), ", ".join(parts)


def without_ages(groups: Groups) -> Grouping:
    """The age grouping of a yearly series: its one column is a group, unless none is asked for."""
    if any(span.named for span in groups.spans or ()):
        raise LabelError('these data have no ages. Write "all"')
    return Grouping(np.array([-1]), ()) if groups.spans == [] else Grouping(np.array([0]), ("",))


def _grouped(
    groups: Groups,
    labels: Integers,
    complete: bool,
    select: Callable[[Span, Integers], Mask],
    name: Callable[[Integers], str],
    naming: Naming,
) -> Grouping:
    if groups.spans is None:
        every = {int(label): labels == label for label in np.unique(labels)}
    else:
        every = {k: select(span, labels) for k, span in enumerate(groups.spans)}
    present = {which: chosen for which, chosen in every.items() if chosen.any()}
    members = list(present.values())
    counts = np.sum(members, axis=0) if members else np.zeros(len(labels))
    if (counts > 1).any():
        raise LabelError(f"{name(labels[counts > 1])} is in two groups")
    if complete and (counts == 0).any():
        raise LabelError(f"{name(labels[counts == 0])} is in no group")
    index = np.full(len(labels), -1)
    for k, chosen in enumerate(members):
        index[chosen] = k
    whole = len(members) == 1 and members[0].all()
    own = [""] if whole else [name(labels[chosen]) for chosen in members]
    return Grouping(index, tuple(map(naming, present, own)))
