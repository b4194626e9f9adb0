"""Known numbers, such as weights and maturity, laid over the model's years and ages."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from baranov_server.inputs.grid import Grid
from baranov_server.model.frame import Frame, LabelError
from baranov_server.problems import InputError, Problem, listing
from baranov_server.sdk import Floats, Integers, Source, Span
from baranov_server.sdk.labels import describe


@dataclass(frozen=True)
class Known:
    values: Floats
    grid: Grid | None


def known_values(
    source: Source,
    grid: Grid | None,
    frame: Frame,
    *,
    by_age: bool,
    low: float,
    high: float,
    gaps: bool,
) -> Floats:
    """Year by age, or year by one column. Numbers given once are repeated along the other axis."""
    values = np.empty((len(frame.years), len(frame.ages) if by_age else 1))

    def checked(numbers: Any) -> Any:
        for number in np.ravel(numbers):
            if number < low or number > high:
                raise LabelError(_out_of_range(number, low, high))
        return numbers

    if grid is not None:
        values[:] = _from_table(source, grid, frame, by_age, low, high)
    elif source.values is not None and np.size(source.values) not in (1, values.shape[1]):
        wanted = f"one for each of the {values.shape[1]} ages" if by_age else "a table by year"
        raise LabelError(f"{np.size(source.values)} numbers are given. Give one, or {wanted}")
    else:
        values[:] = checked(np.array(source.values, float) * source.scale)
    for span, number in source.years.items():
        values[frame.years_in(Span(span))] = checked(number * source.scale)
    if source.fill is not None:
        values[np.isnan(values)] = checked(source.fill * source.scale)
    if frame.horizon:
        averaged = values[frame.years_in(frame.averaged)]
        means = np.nansum(averaged, axis=0) / np.isfinite(averaged).sum(axis=0)
        values[-frame.horizon :] = means
    if not gaps and np.isnan(values).any():
        advice = "Add them, or set `interpolate` or `fill`"
        message = f"no value for {_gaps(np.isnan(values), frame)}. {advice}"
        raise LabelError(message) if grid is None else InputError(Problem(message, grid.file))
    return values


def _from_table(
    source: Source, grid: Grid, frame: Frame, by_age: bool, low: float, high: float
) -> Any:
    if not by_age and grid.values.shape[1] > 1:
        raise LabelError(f"`{grid.file}` is by age, but one number a year is needed")
    rows = _positions(grid.years, frame.years)
    columns = _positions(grid.ages, frame.ages) if by_age else np.zeros(1, int)
    if by_age and grid.ages is not None and grid.plus_group:
        columns[frame.ages > grid.ages[-1]] = len(grid.ages) - 1
    table = grid.values * source.scale
    used = np.zeros(table.shape, bool)
    used[np.ix_(rows[rows >= 0], columns[columns >= 0])] = True
    if bad := np.argwhere(used & ((table < low) | (table > high)))[:5].tolist():
        problems = [grid.problem(_out_of_range(table[i, j], low, high), i, j) for i, j in bad]
        raise InputError(*problems)

    values = np.pad(table, (0, 1), constant_values=np.nan)[np.ix_(rows, columns)]
    if source.interpolate and grid.years is not None:
        for k, column in enumerate(columns):
            if column >= 0 and (given := ~np.isnan(table[:, column])).any():
                values[:, k] = np.interp(frame.years, grid.years[given], table[given, column])
    return values


def _positions(given: Integers | None, wanted: Integers) -> Integers:
    """Where each wanted label is among those given, or -1."""
    if given is None:
        return np.zeros(len(wanted), int)
    return np.where(np.isin(wanted, given), np.searchsorted(given, wanted), -1)


def _out_of_range(value: float, low: float, high: float) -> str:
    if value < low:
        return f"{value:g} is negative" if low == 0 else f"{value:g} is below {low:g}"
    advice = ". For percentages, set `scale = 0.01`" if high == 1 and value <= 100 else ""
    return f"{value:g} is above {high:g}{advice}"


def _gaps(missing: Any, frame: Frame) -> str:
    whole_years, whole_ages = missing.all(axis=1), missing.all(axis=0)
    parts = [f"year {describe(frame.years[whole_years])}"] if whole_years.any() else []
    if whole_ages.any() and not whole_years.all():
        parts.append(f"age {describe(frame.ages[whole_ages])}")
    rest = missing & ~whole_years[:, None] & ~whole_ages
    for row in np.flatnonzero(rest.any(axis=1)):
        parts.append(f"{frame.years[row]} age {describe(frame.ages[rest[row]])}")
    return listing(parts)
