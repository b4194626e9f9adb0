"""A fleet's table cut to the years and ages that are fitted, with an account of what was left."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from baranov_server.inputs.tables.grid import Grid
from baranov_server.model.axes import Axes, LabelError
from baranov_server.problems import InputError
from baranov_server.sdk import Integers, Mask, Observations, Source, Span
from baranov_server.sdk.labels import describe


@dataclass(frozen=True)
class FittedData:
    """One fleet's observations as they are fitted, with counts of what was left out or pooled."""

    source: Source
    observations: Observations
    grid: Grid | None
    file: str
    supplied: int
    """Numbers in the table."""
    outside: int
    """Those in years or at ages that are not fitted."""
    pooled: int
    """Those that were added into the plus group."""
    lost: tuple[str, ...] = ()
    """The cells of a plus group that could not be summed, since another of its ages is missing."""
    used: Mask | None = None
    """Of the grid's cells."""


class NoDataError(Exception):
    """Raised when a peel has taken all of a fleet's years."""


@dataclass(frozen=True)
class Treatment:
    """Observations that a component left out or altered."""

    section: str
    cells: tuple[str, ...]
    description: str
    used: bool


def select(
    source: Source, grid: Grid, axes: Axes, years: Span, ages: Span | None, last_year: int
) -> FittedData:
    """The observations that are fitted from a table, with older ages summed into the plus group.

    `ages` is None for a series. A peel keeps the data up to `last_year`.
    """
    if source.interpolate or source.fill is not None or source.years:
        raise LabelError("observations are not filled in; a missing one is left out of the fit")
    if grid.years is None:
        raise LabelError(f"`{grid.file}` has no column `year`")
    if ages is not None and grid.ages is None:
        raise LabelError(f"`{grid.file}` has no ages")
    if ages is not None and grid.one_per_year and grid.values.shape[1] > 1:
        raise LabelError(f"`{grid.file}` has one number a year, and none by age")
    if ages is None and grid.values.shape[1] > 1 and not grid.one_per_year:
        raise LabelError(f"`{grid.file}` is by age, but one number a year is needed")
    if np.isnan(grid.values).all():
        raise LabelError(f"every value in `{grid.file}` is missing")

    axes.check_row_names(grid)
    rows = np.flatnonzero(np.isin(grid.years, axes.declared_years))
    rows = rows[years.contains(grid.years[rows])]
    if len(rows) == 0:
        raise LabelError(
            f"`{grid.file}` has years {describe(grid.years)}, and none of them is fitted"
        )
    rows = rows[grid.years[rows] <= min(last_year, axes.years[-1])]
    if len(rows) == 0:
        raise NoDataError

    fitted, plus_group, target = None, False, np.zeros(1, int)
    if ages is not None and grid.ages is not None:
        fitted, plus_group = _fitted_ages(grid, grid.ages, axes, ages)
        clipped = np.minimum(grid.ages, fitted[-1]) if plus_group else grid.ages
        target = np.where(np.isin(clipped, fitted), np.searchsorted(fitted, clipped), -1)
    columns = np.flatnonzero(target >= 0)
    taken = grid.values[np.ix_(rows, columns)]
    if negative := np.argwhere(taken < 0)[:5].tolist():
        message = "{:g} is negative. Leave a missing value empty, or write NA"
        bad = [grid.problem(message.format(taken[i, j]), rows[i], columns[j]) for i, j in negative]
        raise InputError(*bad)
    starts = np.flatnonzero(np.diff(target[columns], prepend=-1))
    values = np.add.reduceat(taken, starts, axis=1) * source.scale

    kept = grid.years[rows]
    as_given = Observations(values, kept, kept - axes.years[0], fitted, plus_group)
    distinct = grid.values[:, :1] if grid.one_per_year else grid.values
    supplied, inside = int(np.isfinite(distinct).sum()), int(np.isfinite(taken).sum())
    unsummed = np.isfinite(taken) & np.isnan(values[:, target[columns]])
    lost = replace(as_given, ages=None if grid.ages is None else grid.ages[columns]).cells(unsummed)
    pooled = inside - int(np.isfinite(values).sum()) - len(lost)
    counts = supplied, supplied - inside, pooled
    used = np.zeros(grid.values.shape, bool)
    used[rows] = (target >= 0) | grid.one_per_year
    return FittedData(source, as_given, grid, grid.file, *counts, tuple(lost), used)


def continued(
    selection: FittedData, axes: Axes, closed: Collection[int], factor: float
) -> FittedData:
    """A fleet's data extended into the years that a closed loop adds, if it is still active.

    The years that are `closed` are skipped. The new values are placeholders, each `factor` times a
    recent mean.
    """
    observed = selection.observations
    made_in = observed.years[np.isfinite(observed.values).any(axis=1)]
    if not axes.horizon or not (made_in >= axes.last_fitted - 1).any():
        return selection
    positive = np.where(observed.values > 0, observed.values, np.nan)
    recent = positive[np.isfinite(positive).any(axis=1)][-5:]
    typical = factor * np.nansum(recent, axis=0) / np.isfinite(recent).sum(axis=0)
    added = np.setdiff1d(observed.years[-1] + 1 + np.arange(axes.horizon), list(closed))
    years = np.append(observed.years, added)
    values = np.vstack([observed.values, np.tile(typical, (len(added), 1))])
    longer = replace(observed, values=values, years=years, rows=years - axes.years[0])
    return replace(selection, observations=longer)


def side_by_side(females: FittedData, males: FittedData, source: Source) -> FittedData:
    """The data of both sexes as one: the females' columns, then the males'."""
    first, second = females.observations, males.observations
    if not np.array_equal(first.years, second.years) or first.columns() != second.columns():
        raise LabelError(
            f"in `{females.file}` the sexes differ in their years or ages. Write 0 for no fish"
        )
    count = first.values.shape[1]
    both = replace(
        first,
        values=np.hstack([first.values, second.values]),
        ages=np.tile(np.asarray(first.ages), 2),
        sexes=("F",) * count + ("M",) * count,
    )
    supplied, outside = females.supplied + males.supplied, females.outside + males.outside
    pooled, lost = females.pooled + males.pooled, females.lost + males.lost
    return FittedData(source, both, None, females.file, supplied, outside, pooled, lost)


def _fitted_ages(grid: Grid, given: Integers, axes: Axes, span: Span) -> tuple[Integers, bool]:
    wanted = axes.ages[axes.ages_in(span)]
    if span.plus_group is not None:
        wanted = wanted[wanted <= span.plus_group]
    named = {age for first, last in span.named for age in range(first, last + 1)}
    if lacking := named - set(given.tolist()):
        raise LabelError(f"`{grid.file}` has no age {describe(list(lacking))}")
    fitted = np.intersect1d(wanted, given)
    if len(fitted) == 0:
        raise LabelError(f"`{grid.file}` has ages {describe(given)}, and none of them is fitted")
    marked = grid.plus_group and given[-1] == fitted[-1]
    oldest = axes.plus_group and fitted[-1] == axes.ages[-1]
    return fitted, bool(marked or oldest or span.plus_group is not None)
