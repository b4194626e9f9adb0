"""Weights, maturity and mortality that are most likely in the wrong unit."""

from collections.abc import Iterator

import numpy as np

from baranov_server.inputs.tables import headings
from baranov_server.model.checks.doubt import Caution, Doubt, refusal
from baranov_server.model.checks.units import is_far, median_above_zero, times
from baranov_server.model.context import Context
from baranov_server.model.data.known_numbers import KnownNumbers, describe_cells
from baranov_server.sdk import Floats
from baranov_server.sdk.labels import describe

STOCK_WEIGHTS, MATURITY = "population.weights", "population.maturity"
_MOST_CELLS = 3
_IMMATURE = 0.01
_FISH = {"thousands": 1e3, "milliers": 1e3, "millions": 1e6}
_KILOGRAMS = {"kg": 1.0, "t": 1e3, "tonnes": 1e3, "kt": 1e6}
HIGHEST_RATE = 4.0
"""A usual M or F above this leaves under 2% of the fish alive after a year."""


def doubts(context: Context) -> Iterator[Doubt]:
    """The doubts about a model's weights, maturity and known rates of mortality."""
    fisheries = [f"fishery.{name}" for name in context.spec.fishery]
    in_catch = [f"{key}.{option}" for key in fisheries for option in ("weights", "landed_weights")]
    for key in (STOCK_WEIGHTS, *in_catch):
        if known := context.known.get(key):
            yield from _weights(context, key, known)
    for key, factors in context.known.items():
        if ".per_fish[" in key:
            yield from _per_fish(context, key, factors)
    if known := context.known.get(MATURITY):
        yield from _maturity(context, known)
    rates = ["natural_mortality.values", "natural_mortality.baseline"]
    for key in (*rates, *(f"{key}.values" for key in fisheries)):
        if (known := context.known.get(key)) is None:
            continue
        values, ages = known.unpooled(context.axes.ages)
        if (is_high := values > HIGHEST_RATE).any():
            cells, rate = describe_cells(is_high, context.axes.years, ages), np.nanmax(values)
            message = f"a rate of {rate:g} a year ({cells}) leaves almost no fish."
            yield Caution(key, f"{message} Is it in percent?")


def _per_fish(context: Context, key: str, known: KnownNumbers) -> Iterator[Doubt]:
    """A weight or a fecundity far from its age's usual. A share, as maturity is, may well be so."""
    values, ages = known.unpooled(context.axes.ages)
    by_age = np.array([median_above_zero(column) for column in values.T])
    is_odd = is_far(values / by_age) & (np.fmax(values, by_age) > 1)
    for row, column in np.argwhere(is_odd)[:_MOST_CELLS]:
        odd, typical = values[row, column], by_age[column]
        message = f"{odd:g} is {times(odd / typical)} this age's usual {typical:g}"
        year = int(context.axes.years[row])
        yield refusal(key, context.file, known.grid, message, year, int(ages[column]))


def _maturity(context: Context, known: KnownNumbers) -> Iterator[Doubt]:
    most = known.values.max(axis=1)
    if most.max() <= _IMMATURE:
        message = f"no age is more than {most.max():.2%} mature. Maturity is a share, from 0 to 1"
        yield refusal(MATURITY, context.file, known.grid, message)
    elif len(rows := np.flatnonzero((most > 0) & (most <= _IMMATURE * most.max()))):
        years = context.axes.years[rows]
        message = (
            f"no age is more than {most[rows].max():.2%} mature in {describe(years)}, though in "
            f"other years {most.max():.0%} are"
        )
        yield refusal(MATURITY, context.file, known.grid, message, int(years[0]))
    sheet = known.grid and context.tables.sheet_named(known.grid.file)
    if sheet and known.grid and (column := sheet.find("sex")) is not None:
        read = np.isin(sheet.lines, known.grid.lines)
        if {headings.label(sex, "sex") for sex in np.array(sheet.texts(column))[read]} == {"m"}:
            yield Caution(MATURITY, "these rows are of males, but SSB is usually that of females.")


def _weights(context: Context, key: str, known: KnownNumbers) -> Iterator[Doubt]:
    (values, ages), file, grid = known.unpooled(context.axes.ages), context.file, known.grid
    weights = np.where(values > 0, values, np.nan)
    by_age = np.array([median_above_zero(column) for column in weights.T])
    for row, column in np.argwhere(is_far(weights / by_age))[:_MOST_CELLS]:
        odd, typical = weights[row, column], by_age[column]
        message = f"a weight of {odd:g} is {times(odd / typical)} this age's usual {typical:g}"
        yield refusal(key, file, grid, message, int(context.axes.years[row]), int(ages[column]))
    growth = by_age[1:] / by_age[:-1]
    growth[:1] = np.minimum(growth[:1], 1)  # the youngest may weigh next to nothing
    for k in np.flatnonzero(is_far(growth))[:1]:
        message = f"the weights at age {ages[k + 1]} are {times(growth[k])} those at {ages[k]}"
        yield refusal(key, file, grid, message)
    if np.sum(growth < 0.8) > max(len(growth) / 2, 1):
        yield Caution(key, "these weights fall with age, as numbers do. Is this the right table?")
    stock = context.known.get(STOCK_WEIGHTS)
    if known is stock:
        yield from _weights_in_units(context, known, by_age)
    elif stock is not None and is_far(ratio := median_above_zero(known.values / stock.values)):
        message = f"these weights are {times(ratio)} those of `{STOCK_WEIGHTS}`"
        yield refusal(key, file, grid, message)


def _weights_in_units(context: Context, known: KnownNumbers, by_age: Floats) -> Iterator[Doubt]:
    units = context.spec.units
    if units.numbers in _FISH and units.biomass in _KILOGRAMS and np.isfinite(by_age).any():
        heaviest = np.nanmax(by_age) * _KILOGRAMS[units.biomass] / _FISH[units.numbers]
        if not 0.001 <= heaviest <= 1000:
            message = (
                f"with numbers in {units.numbers} and biomass in {units.biomass}, "
                f"the oldest fish weigh {heaviest:g} kg each"
            )
            yield refusal(STOCK_WEIGHTS, context.file, known.grid, message)
