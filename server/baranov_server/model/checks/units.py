"""Numbers that can be read and fitted, but are most likely in the wrong unit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from baranov_server.inputs.grid import Grid
from baranov_server.model.context import Context
from baranov_server.model.known import Known
from baranov_server.model.observed import Selection
from baranov_server.problems import Problem, suggestion
from baranov_server.sdk import Floats, Observation
from baranov_server.sdk.labels import describe

_FAR = 200
"""A ratio past this is taken for a slip of 1,000, since real numbers also differ a few times."""
_MOST_CELLS = 3
_STOCK_WEIGHTS, _MATURITY = "population.weights", "population.maturity"
_FISH = {"thousands": 1e3, "milliers": 1e3, "millions": 1e6}
_KILOGRAMS = {"kg": 1.0, "t": 1e3, "tonnes": 1e3, "kt": 1e6}

Doubt = tuple[str, Problem]
"""With the key under which it can be trusted."""


def implausible(context: Context) -> list[Problem]:
    """Peels and closed loops begin from data that have passed, and are not checked again."""
    if context.inputs.reduced or context.inputs.horizon:
        return []
    with np.errstate(all="ignore"):
        doubts = [*_weights(context), *_maturity(context), *_catches(context)]
    problems = [
        replace(
            problem,
            message=f"{problem.message}. Correct it, or set `scale` for the table. "
            f'If it is truly so, put trusted = ["{key}"] at the top of the spec',
        )
        for key, problem in doubts
        if key not in context.spec.trusted
    ]
    keys = [_STOCK_WEIGHTS, _MATURITY, *(f"fishery.{n}.weights" for n in context.spec.fishery)]
    keys += context.spec.observations
    for key in sorted(set(context.spec.trusted) - set(keys)):
        context.warn(f"trusted: `{key}` is not checked. {suggestion(key, keys)}")
    return problems


def _weights(context: Context) -> Iterator[Doubt]:
    stock, ages = context.known.get(_STOCK_WEIGHTS), context.frame.ages
    for key in (_STOCK_WEIGHTS, *(f"fishery.{name}.weights" for name in context.spec.fishery)):
        if (known := context.known.get(key)) is None:
            continue
        weights = np.where(known.values > 0, known.values, np.nan)
        usual = np.array([_median(column) for column in weights.T])
        for row, column in np.argwhere(_is_far(weights / usual))[:_MOST_CELLS]:
            odd, typical = weights[row, column], usual[column]
            message = f"a weight of {odd:g} is {_times(odd / typical)} this age's usual {typical:g}"
            year = int(context.frame.years[row])
            yield key, _at(context, key, known.grid, message, year, int(ages[column]))
        growth = usual[1:] / usual[:-1]
        growth[:1] = np.minimum(growth[:1], 1)  # the youngest may weigh next to nothing
        for k in np.flatnonzero(_is_far(growth))[:1]:
            message = f"the weights at age {ages[k + 1]} are {_times(growth[k])} those at {ages[k]}"
            yield key, _at(context, key, known.grid, message)
        if known is stock:
            yield from _weights_in_units(context, known, usual)
        elif stock is not None and _is_far(ratio := _median(weights / stock.values)):
            message = f"these weights are {_times(ratio)} those of `{_STOCK_WEIGHTS}`"
            yield key, _at(context, key, known.grid, message)


def _weights_in_units(context: Context, known: Known, usual: Floats) -> Iterator[Doubt]:
    units = context.spec.units
    if units.numbers in _FISH and units.biomass in _KILOGRAMS and np.isfinite(usual).any():
        heaviest = np.nanmax(usual) * _KILOGRAMS[units.biomass] / _FISH[units.numbers]
        if not 0.001 <= heaviest <= 1000:
            message = (
                f"with numbers in {units.numbers} and biomass in {units.biomass}, "
                f"the oldest fish weigh {heaviest:g} kg each"
            )
            yield _STOCK_WEIGHTS, _at(context, _STOCK_WEIGHTS, known.grid, message)


def _maturity(context: Context) -> Iterator[Doubt]:
    if (known := context.known.get(_MATURITY)) and 0 < (most := known.values.max()) <= 0.01:
        message = f"no age is more than {most:.2%} mature. Maturity is a share, from 0 to 1"
        yield _MATURITY, _at(context, _MATURITY, known.grid, message)


def _catches(context: Context) -> Iterator[Doubt]:
    """Totals in weight against numbers times weight, and each year against the others."""
    totals: dict[str, tuple[str, Selection]] = {}
    products: dict[str, Floats] = {}
    for key, component in context.spec.observations.items():
        if key not in context.selections or not _is_catch(component):
            continue
        selection, fishery = context.selections[key], _fishery(context, key, component)
        data, weights = selection.observations, context.known.get(f"fishery.{fishery}.weights")
        yield from _odd_years(context, key, selection)
        if data.ages is None:
            totals[key] = fishery, selection
        elif weights is not None and not _are_shares(data.values):
            cells = np.ix_(data.rows, data.ages - context.frame.ages[0])
            product = products.setdefault(fishery, np.zeros(len(context.frame.years)))
            in_weight = np.where(data.values == 0, 0, data.values * weights.values[cells])
            product[data.rows] += in_weight.sum(axis=1)
    for key, (fishery, selection) in totals.items():
        if fishery not in products:
            continue
        data = selection.observations
        total, product = data.values[:, 0], products[fishery][data.rows]
        if len(far := np.flatnonzero(_is_far(total / product))):
            k = far[0]
            message = (
                f"a catch of {total[k]:g} is {_times(total[k] / product[k])} the {product[k]:g} "
                "that catch at age times weight gives"
            )
            message += f", and so it is in {describe(data.years[far[1:]])}" * (len(far) > 1)
            yield key, _at(context, key, selection.grid, message, int(data.years[k]))


def _odd_years(context: Context, key: str, selection: Selection) -> Iterator[Doubt]:
    data = selection.observations
    sums = np.nansum(data.values, axis=1)
    years, sums = data.years[sums > 0], sums[sums > 0]
    if len(sums) < 5 or _are_shares(data.values):
        return
    *_, second, top = np.argsort(sums)
    if sums[top] > _FAR * sums[second]:
        message = f"this year's catch is {_times(sums[top] / sums[second])} that of any other"
        yield key, _at(context, key, selection.grid, message, int(years[top]))
    # A fishery can close, so a sudden low is only a warning.
    lows = years[1:-1][2 * _FAR * sums[1:-1] < np.minimum(sums[:-2], sums[2:])]
    if len(lows) and key not in context.spec.trusted:
        warning = f"{key}: the catch of {describe(lows)} is hundreds of times below its neighbours."
        context.warn(f"{warning} Is it in another unit?")


def _is_catch(component: Observation) -> bool:
    return type(component).rough_catch is not Observation.rough_catch


def _fishery(context: Context, key: str, component: Observation) -> str:
    names = list(context.spec.fishery)
    usual = names[0] if len(names) == 1 else key.partition(".")[2]
    return getattr(component, "fishery", None) or usual


def _are_shares(values: Floats) -> bool:
    """Whether each year sums to about 1, 100 or 1,000, and so says nothing of the catch's size."""
    sums = np.nansum(values, axis=1)
    sums = sums[sums > 0]
    return values.shape[1] > 1 and any(np.allclose(sums, n, rtol=0.2) for n in (1, 100, 1000))


def _median(values: Floats) -> float:
    """One of the values, so that it lies in one unit or the other."""
    known = np.sort(values[np.isfinite(values) & (values > 0)])
    return float(known[len(known) // 2]) if len(known) else np.nan


def _is_far(ratio: Floats | float) -> Floats:
    return np.asarray(np.isfinite(np.log(ratio)) & (np.abs(np.log(ratio)) > np.log(_FAR)))


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"


def _at(
    context: Context,
    key: str,
    grid: Grid | None,
    message: str,
    year: int | None = None,
    age: int | None = None,
) -> Problem:
    if grid is None:
        return Problem(message, context.file, key=key)
    rows = np.flatnonzero(False if grid.years is None else grid.years == year)
    place = ", ".join(f"{name} {n}" for name, n in (("year", year), ("age", age)) if n is not None)
    if not len(rows):
        return Problem(message, grid.file, key=place or key)
    column = 0 if grid.ages is None else int(np.argmax(grid.ages == age))
    return Problem(message, grid.file, int(grid.lines[rows[0], column]), place)
