"""Known numbers, such as weights and maturity, laid over the model's years and ages."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from baranov_server.inputs.tables.grid import Grid
from baranov_server.model.axes import Axes, LabelError
from baranov_server.model.data.plus_group import Pooled
from baranov_server.problems import InputError, Problem, listing
from baranov_server.sdk import Floats, Integers, Mask, Source, Span
from baranov_server.sdk.labels import describe

Pooling = Callable[[Floats, Integers], Pooled]
"""Gives the plus group's value, from the values at its age and all older ones, and those ages."""


@dataclass(frozen=True)
class Wanted:
    """What a component asks of a source."""

    pooling: Pooling | None
    """For numbers by age. None asks for one number a year."""
    low: float
    high: float
    gaps: bool
    is_ratio: bool = False
    """Whether a heading in percent means that the numbers are to be divided by 100."""
    are_fish: bool = False
    """Whether they count fish, so that a plus group's number cannot stand for each older age."""


@dataclass(frozen=True)
class KnownNumbers:
    """A source's values over the model's years and ages, and where they came from."""

    values: Floats
    """Year by age, or year by one column."""
    grid: Grid | None = None
    used: Mask | None = None
    """Of the grid's cells."""
    filled: Mask | None = None
    """Of the values: those that come from `fill`."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    pooled: Pooled | None = None
    """How the plus group's value came about, if the table has older ages."""
    older: Floats | None = None
    """The table's own values, year by each of the ages that were pooled."""
    older_ages: Integers | None = None

    def unpooled(self, ages: Integers) -> tuple[Floats, Integers]:
        """The values with the table's own in place of the plus group's, and their ages."""
        if self.older is None or self.older_ages is None:
            return self.values, ages
        return np.hstack([self.values[:, :-1], self.older]), np.append(ages[:-1], self.older_ages)


def known_values(source: Source, grid: Grid | None, axes: Axes, wanted: Wanted) -> KnownNumbers:
    """A source's numbers for the model's years and ages: checked, scaled and filled in.

    Numbers given once are repeated along the other axis.
    """
    shape = len(axes.years), 1 if wanted.pooling is None else len(axes.ages)

    def checked(numbers: Any) -> Any:
        for number in np.ravel(numbers):
            if number < wanted.low or number > wanted.high:
                raise LabelError(_out_of_range(number, wanted))
        return numbers

    if grid is not None:
        known = _from_table(source, grid, axes, wanted)
    elif source.values is not None and np.size(source.values) not in (1, shape[1]):
        advice = f"one for each of the {shape[1]} ages" if wanted.pooling else "a table by year"
        raise LabelError(f"{np.size(source.values)} numbers are given. Give one, or {advice}")
    else:
        known = KnownNumbers(
            np.zeros(shape) + checked(np.array(source.values, float) * source.scale)
        )
    values, own = known.values, known.values.copy()
    for span, number in source.years.items():
        replaced = axes.years_in(Span(span))
        values[replaced] = checked(number * source.scale)
        if known.older is not None:
            known.older[replaced] = number * source.scale
        if grid is not None and grid.years is not None and known.used is not None:
            known.used[np.isin(grid.years, axes.years[replaced])] = False
    filled = np.isnan(values) & (source.fill is not None)
    if source.fill is not None and (source.fill or filled.any()):
        values[filled] = checked(source.fill * source.scale)
    if wanted.high == 1 and source.scale < 1 and source.fill and source.fill <= 1:
        warning = (
            f"`fill` is multiplied by `scale` too, so the gaps are {source.fill * source.scale:g}. "
            "Give it in the table's own unit."
        )
        known = replace(known, warnings=(*known.warnings, warning))
    if axes.horizon:
        averaged = values[axes.years_in(axes.averaged)]
        values[-axes.horizon :] = np.nansum(averaged, axis=0) / np.isfinite(averaged).sum(axis=0)
        if wanted.pooling is None and grid is not None:
            given = (axes.years > axes.last_fitted) & (axes.years <= last_year_of(grid))
            given &= np.isfinite(own[:, 0])
            values[given] = own[given]
    if not wanted.gaps and np.isnan(values).any():
        advice = "Add them, or set `interpolate` or `fill`"
        cells = describe_cells(np.isnan(values), axes.years, axes.ages)
        message = f"no value for {cells}. {advice}"
        raise LabelError(message) if grid is None else InputError(Problem(message, grid.file))
    return replace(known, filled=filled)


def last_year_of(grid: Grid) -> int:
    """The last year in which the table has a value; 0 if there is none."""
    if grid.years is None:
        return 0
    return int(grid.years[np.isfinite(grid.values).any(axis=1)].max(initial=0))


def _from_table(source: Source, grid: Grid, axes: Axes, wanted: Wanted) -> KnownNumbers:
    ages = axes.ages
    if wanted.pooling is None:
        if grid.values.shape[1] > 1 and not grid.one_per_year:
            raise LabelError(f"`{grid.file}` is by age, but one number a year is needed")
        columns = np.zeros(1, int)
    elif grid.ages is None or grid.one_per_year:
        columns = np.zeros(len(ages), int)
    else:
        axes.check_row_names(grid)
        ages = np.append(ages, grid.ages[grid.ages > ages[-1]]) if axes.plus_group else ages
        columns = _positions(grid.ages, ages)
        if grid.plus_group and wanted.are_fish and not wanted.gaps and ages[-1] > grid.ages[-1]:
            raise LabelError(
                f"`{grid.file}` ends at the plus group {grid.ages[-1]}+, so it does not give the "
                f"numbers at each age up to {ages[-1]}. End the model's ages there too"
            )
        if grid.plus_group:
            columns[ages > grid.ages[-1]] = len(grid.ages) - 1
    factor, note, warning = unit_factor(source, grid.values, grid.in_percent and wanted.is_ratio)
    table = grid.values * factor
    values, used = _in_years(table, grid, columns, axes, interpolate=source.interpolate)
    used |= used.any(axis=1, keepdims=True) & grid.one_per_year
    past_plus_group = np.isin(np.arange(table.shape[1]), columns[len(axes.ages) :])
    out_of_range = ((table < wanted.low) | (table > wanted.high)) & ~(
        past_plus_group & (table == 0)
    )
    if bad := np.argwhere(used & out_of_range)[:5].tolist():
        raise InputError(*(grid.problem(_out_of_range(table[i, j], wanted), i, j) for i, j in bad))
    notes = _said(note, "" if wanted.pooling is None else _repeated(grid, axes))
    known = KnownNumbers(values, grid, used, notes=notes, warnings=_said(warning))
    if wanted.pooling is None or len(ages) == len(axes.ages):
        return known
    last = len(axes.ages) - 1
    older = values[:, last:]
    if source.fill is not None:
        older = np.where(np.isnan(older), source.fill * source.scale, older)
    pooled = wanted.pooling(older, ages[last:])
    used[:, columns[last:][~pooled.used]] = False
    return replace(
        known,
        values=np.column_stack([values[:, :last], pooled.values]),
        notes=_said(note, pooled.note),
        warnings=_said(warning, pooled.warning),
        pooled=pooled,
        older=older[:, pooled.used],
        older_ages=ages[last:][pooled.used],
    )


def _repeated(grid: Grid, axes: Axes) -> str:
    """A note, if the table's plus group is younger than the model's oldest age."""
    if not grid.plus_group or grid.one_per_year or grid.ages is None:
        return ""
    ages = axes.ages[axes.ages >= grid.ages[-1]]
    note = f"its plus group {grid.ages[-1]}+ stands for each of ages {describe(ages)}"
    return note if len(ages) > 1 else ""


def _said(*texts: str) -> tuple[str, ...]:
    return tuple(filter(None, texts))


def unit_factor(source: Source, values: Floats, in_percent: bool) -> tuple[float, str, str]:
    """The factor for a table's numbers, then a note and a warning, either of which may be empty."""
    if not in_percent or "scale" in source.model_fields_set:
        return source.scale, "", ""
    if np.any(values > 1):
        return 0.01, "its heading says percent, so it is divided by 100", ""
    warning = "its heading says percent, but no number is above 1, so they were taken as ratios."
    return 1.0, "", f"{warning} Set `scale` to 1 or 0.01."


def _in_years(
    table: Floats, grid: Grid, columns: Integers, axes: Axes, *, interpolate: bool
) -> tuple[Floats, Mask]:
    """These columns of the table in the model's years, and the cells that they come from."""
    rows = _positions(grid.years, axes.years)
    used = np.zeros(table.shape, bool)
    used[np.ix_(rows[rows >= 0], columns[columns >= 0])] = True
    values = np.pad(table, (0, 1), constant_values=np.nan)[np.ix_(rows, columns)]
    if interpolate and grid.years is not None:
        # A peel does not know the rows that were added to the table in the years that it removes.
        peeled = axes.declared_years[-1] - axes.last_fitted
        is_known = grid.years <= max(grid.years[-1], axes.declared_years[-1]) - peeled
        for k, column in enumerate(columns):
            has_value = ~np.isnan(table[:, column])
            has_value &= is_known | ~(has_value & is_known).any()
            if column >= 0 and len(given := np.flatnonzero(has_value)):
                after = np.searchsorted(grid.years[given], axes.years[np.isnan(values[:, k])])
                used[given[np.clip([after - 1, after], 0, len(given) - 1)], column] = True
                values[:, k] = np.interp(axes.years, grid.years[given], table[given, column])
    return values, used


def _positions(given: Integers | None, wanted: Integers) -> Integers:
    """Where each wanted label is among those given, or -1."""
    if given is None:
        return np.zeros(len(wanted), int)
    return np.where(np.isin(wanted, given), np.searchsorted(given, wanted), -1)


def _out_of_range(value: float, wanted: Wanted) -> str:
    low, high = wanted.low, wanted.high
    if value < low:
        return f"{value:g} is negative" if low == 0 else f"{value:g} is below {low:g}"
    advice = ""
    if high == 1 and not wanted.is_ratio:
        advice = ". Give it as a fraction of the year"
    elif high == 1 and value <= 100:
        advice = ". For percentages, set `scale = 0.01`"
    return f"{value:g} is above {high:g}{advice}"


def describe_cells(chosen: Mask, years: Integers, ages: Integers) -> str:
    """The chosen cells in words, whole years and ages first: "year 1990, age 7, 1994 age 2-3"."""
    whole_years, whole_ages = chosen.all(axis=1), chosen.all(axis=0)
    parts = [f"year {describe(years[whole_years])}"] if whole_years.any() else []
    if whole_ages.any() and not whole_years.all():
        parts.append(f"age {describe(ages[whole_ages])}")
    rest = chosen & ~chosen.all(axis=1, keepdims=True) & ~whole_ages
    alike: dict[str, list[int]] = {}
    for row in np.flatnonzero(rest.any(axis=1)):
        alike.setdefault(describe(ages[rest[row]]), []).append(years[row])
    return listing(parts + [f"{describe(own)} age {which}" for which, own in alike.items()])
