"""Known numbers at ages past the model's plus group, brought into it.

Each function is given `values` for the plus group's own age and all older ones, year by age.
"""

from collections.abc import Iterable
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
    values: Floats
    """By year."""
    used: Mask
    """By age: those that entered it."""
    note: str = ""
    warning: str = ""


def summed(values: Floats, ages: Integers) -> Pooled:
    """For numbers of fish. An age that the table never has is no gap."""
    present = np.isfinite(values).any(axis=0) | (ages == ages[0])
    note = f"ages {describe(ages)} are summed into the plus group"
    return Pooled(values[:, present].sum(axis=1), np.ones(len(ages), bool), note)


def youngest(values: Floats, ages: Integers, why: str) -> Pooled:
    """Where nothing says how to pool. It is a matter for a warning only if the ages differ."""
    warning = ""
    if _differ(values):
        warning = (
            f"the table goes on to age {ages[-1]}, but {why}. The plus group has the value of "
            f"age {ages[0]} alone. Give the table one value for `{ages[0]}+`, or model more ages."
        )
    return Pooled(values[:, 0], ages == ages[0], warning=warning)


def left_out(values: Floats, ages: Integers) -> Pooled:
    """Where the plus group itself has no use for a value."""
    return Pooled(values[:, 0], ages == ages[0])


def reaches(catch: FittedData, ages: Integers) -> bool:
    """Whether this catch has summed older ages into the plus group, whose age is the first."""
    grid = catch.grid
    has_older = grid is not None and grid.ages is not None and grid.ages[-1] > ages[0]
    return bool(has_older and catch.observations.plus_group)


def averaged(values: Floats, ages: Integers, catches: Iterable[FittedData], axes: Axes) -> Pooled:
    """Weighted by the catch in numbers. A year without one borrows from the nearest years."""
    caught, oldest = _caught(ages, catches, axes)
    if not caught.any():
        return youngest(values, ages, "no catch at those ages says how to average them")
    totals = caught.sum(axis=1)
    years, own_shares = axes.years[totals > 0], caught[totals > 0] / totals[totals > 0, None]
    shares = np.column_stack([np.interp(axes.years, years, own) for own in own_shares.T])
    # A zero after a value above zero stands for "no fish were measured".
    follows_value = np.maximum.accumulate(np.nan_to_num(values) > 0, axis=1)
    known = np.isfinite(values) & ~(follows_value & (values == 0))
    weights = np.where(known, shares, 0)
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
    return Pooled(means, ages <= oldest, note, warning)


def _caught(ages: Integers, catches: Iterable[FittedData], axes: Axes) -> tuple[Floats, int]:
    """The catch by year at each of these ages, and the oldest age of any catch table."""
    caught, oldest = np.zeros((len(axes.years), len(ages))), int(ages[0])
    for catch in catches:
        grid, observed = catch.grid, catch.observations
        assert grid is not None and grid.ages is not None
        years = np.asarray(grid.years)
        rows = np.isin(years, observed.years) & (years <= axes.last_fitted)
        old = grid.ages >= ages[0]
        # A catch that is older than the table takes the table's oldest value.
        counted_as = np.searchsorted(ages, grid.ages[old], side="right") - 1
        numbers = np.nan_to_num(grid.values[np.ix_(rows, old)]) * catch.source.scale
        caught[years[rows] - axes.years[0]] += numbers @ np.eye(len(ages))[counted_as]
        oldest = max(oldest, int(grid.ages[-1]))
    return caught, oldest


def _differ(values: Floats) -> bool:
    older = values[:, 1:]
    return bool(np.any((older != 0) & (np.abs(older - values[:, :1]) > _SAME * np.abs(older))))
