"""Known numbers at ages past the model's plus group, brought into it.

Each function is given `values` for the plus group's own age and all older ones, year by age.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from baranov_server.model.axes import Axes
from baranov_server.model.data.observations import FittedData
from baranov_server.problems import listing
from baranov_server.sdk import Floats, Integers, Mask
from baranov_server.sdk.labels import describe

_SAME = 0.01
"""Values within this share of one another need no averaging."""


@dataclass(frozen=True)
class Pooled:
    """The plus group's value in each year, and how it was made from the older ages."""

    values: Floats
    """By year."""
    used: Mask
    """By age: those that entered it."""
    note: str = ""
    warning: str = ""
    weighted_by: tuple[str, ...] = ()
    """The sections whose catches weighted the mean."""


def summed(values: Floats, ages: Integers) -> Pooled:
    """Pool by summing, as for numbers of fish. An age that the table never has is no gap."""
    present = np.isfinite(values).any(axis=0) | (ages == ages[0])
    note = f"ages {describe(ages)} are summed into the plus group"
    return Pooled(values[:, present].sum(axis=1), np.ones(len(ages), bool), note)


def youngest(values: Floats, ages: Integers, why: str) -> Pooled:
    """Pool by taking the plus group's own age alone, where nothing says how to average.

    It warns, giving `why`, only if the older ages have other values.
    """
    warning = ""
    if _differ(values):
        warning = (
            f"the table goes on to age {ages[-1]}, but {why}. The plus group has the value of "
            f"age {ages[0]} alone. Give the table one value for `{ages[0]}+`, or model more ages."
        )
    return Pooled(values[:, 0], ages == ages[0], warning=warning)


def left_out(values: Floats, ages: Integers) -> Pooled:
    """Drop the older ages without a warning, where the plus group has no use for a value."""
    return Pooled(values[:, 0], ages == ages[0])


def reaches(catch: FittedData, ages: Integers) -> bool:
    """Whether this catch has summed older ages into the plus group, whose age is the first."""
    grid = catch.grid
    has_older = grid is not None and grid.ages is not None and grid.ages[-1] > ages[0]
    return bool(has_older and catch.observations.plus_group)


def averaged(
    values: Floats,
    ages: Integers,
    catches: Mapping[str, FittedData],
    axes: Axes,
    *,
    landed: Floats | float = 1.0,
    zero_is_value: bool = False,
) -> Pooled:
    """Pool by a mean that is weighted by the catch in numbers, or by its `landed` share.

    A year without a catch borrows from the nearest years. Unless `zero_is_value`, a zero among
    values above zero stands for "no fish were measured".
    """
    caught, oldest = _caught(ages, catches.values(), axes)
    if not caught.any():
        return youngest(values, ages, "no catch at those ages says how to average them")
    caught = caught * landed if np.any(caught * landed) else caught
    totals, is_positive = caught.sum(axis=1), np.nan_to_num(values) > 0
    follows_value = np.maximum.accumulate(is_positive, axis=1)
    among_values = is_positive.any(axis=0) & is_positive.any(axis=1, keepdims=True)
    unmeasured = (values == 0) & (follows_value | among_values) & (not zero_is_value)
    known = np.isfinite(values) & ~unmeasured
    weights = np.where(known, _shares(caught, axes.years), 0)
    means = np.sum(weights * np.nan_to_num(values), axis=1) / weights.sum(axis=1)
    means = np.where(np.isnan(means), values[:, 0], means)
    note = f"ages {describe(ages[ages <= oldest])} are averaged into the plus group, by the catch"
    warning = ""
    lacking = ~known & (caught > _SAME * totals[:, None]) & np.isfinite(means)[:, None]
    if lacking.any():
        cells = listing(f"{axes.years[i]} age {ages[j]}" for i, j in np.argwhere(lacking))
        warning = (
            f"fish were caught at ages that have no value ({cells}), so the plus group's mean "
            "leaves them out. Add them, or leave them empty and set `interpolate`."
        )
    elif _differ(values[:, ages >= ages[ages <= oldest][-1]]):
        warning = (
            f"the table goes on to age {ages[-1]}, but the catch only to {oldest}, so the plus "
            f"group's mean leaves out the older ages. Give the table one value for `{oldest}+`."
        )
    return Pooled(means, ages <= oldest, note, warning, tuple(catches))


def _shares(caught: Floats, years: Integers) -> Floats:
    """Of each age in its year's catch; interpolated in the years that have none."""
    totals = caught.sum(axis=1)
    own = caught[totals > 0] / totals[totals > 0, None]
    return np.column_stack([np.interp(years, years[totals > 0], column) for column in own.T])


def _caught(ages: Integers, catches: Iterable[FittedData], axes: Axes) -> tuple[Floats, int]:
    """The catch by year at each of these ages, and the oldest age of any catch table.

    Where one table ends before another, its own plus group is split as the longer ones are.
    """
    caught, oldest = np.zeros((len(axes.years), len(ages))), int(ages[0])
    for catch in sorted(catches, key=_last_age, reverse=True):
        grid, observed = catch.grid, catch.observations
        assert grid is not None and grid.ages is not None
        years = np.asarray(grid.years)
        rows = np.isin(years, observed.years) & (years <= axes.last_fitted)
        old = grid.ages >= ages[0]
        # A catch that is older than the table takes the table's oldest value.
        counted_as = np.searchsorted(ages, grid.ages[old], side="right") - 1
        numbers = np.nan_to_num(grid.values[np.ix_(rows, old)]) * catch.source.scale
        own = np.zeros(caught.shape)
        own[years[rows] - axes.years[0]] = numbers @ np.eye(len(ages))[counted_as]
        if _last_age(catch) < oldest and caught[:, (end := counted_as[-1]) :].any():
            own[:, end:] = own[:, [end]] * _shares(caught[:, end:], axes.years)
        caught += own
        oldest = max(oldest, _last_age(catch))
    return caught, oldest


def _last_age(catch: FittedData) -> int:
    assert catch.grid is not None and catch.grid.ages is not None
    return int(catch.grid.ages[-1])


def _differ(values: Floats) -> bool:
    older = values[:, 1:]
    return bool(np.any((older != 0) & (np.abs(older - values[:, :1]) > _SAME * np.abs(older))))
