"""The base of points that come from the stock in equilibrium, and the searches that they share."""

from collections.abc import Callable

import numpy as np

from baranov_server.sdk import Assessment, Floats, Point, ReferencePoint, Span, Stock, default

_GOLDEN = (np.sqrt(5) - 1) / 2


class PerRecruit:
    """One recruit a year, fished with the stock's pattern at any level."""

    def __init__(self, stock: Stock) -> None:
        self._stock = stock
        self._unit = stock.per_recruit().fbar
        self.highest: Floats = np.full(len(self._unit), stock.highest_fbar)

    def at(self, level: Floats) -> Stock:
        """`level` is the mean F, but for any change in the weights of a weighted mean."""
        return self._stock.fished((level / self._unit)[:, None]).per_recruit()

    def landings(self, level: Floats) -> Floats:
        return np.asarray(self.at(level).catch_weight(landed=True))

    def point(self, level: Floats, recruits: Floats | None = None) -> Point:
        """A level of F, with the SSB and the yield there: per recruit, if none are given."""
        stock = self.at(level)
        ssb, landings = stock.ssb, stock.catch_weight(landed=True)
        if recruits is None:
            return Point(
                "fbar", stock.fbar, {"ssb_per_recruit": ssb, "yield_per_recruit": landings}
            )
        totals = {"ssb": recruits * ssb, "catch": recruits * landings, "recruitment": recruits}
        return Point("fbar", stock.fbar, totals | {"harvest_rate": stock.harvest_rate})


class EquilibriumPoint(ReferencePoint):
    years: Span = default("last 3")
    """The years whose mean gives weights, maturity and M."""
    fishing_years: Span | None = None
    """Among the years with fishing, those whose mean F is the pattern. By default `years`."""

    def per_recruit(self, assessment: Assessment, *, for_yield: bool = True) -> PerRecruit:
        return PerRecruit(
            assessment.stock(self.years, self.fishing_years or self.years, for_yield=for_yield)
        )


def first_fall(function: Callable[[Floats], Floats], grid: Floats) -> Floats:
    """For each draw, where the function first falls to zero along the grid (point by draw)."""
    above = np.array([function(points) > 0 for points in grid])
    grid = np.broadcast_to(grid, above.shape)
    crossing, draws = above[:-1] & ~above[1:], np.arange(above.shape[1])
    before, after = grid[crossing.argmax(axis=0), draws], grid[crossing.argmax(axis=0) + 1, draws]
    for _ in range(30):
        middle = (before + after) / 2
        still = function(middle) > 0
        before, after = np.where(still, middle, before), np.where(still, after, middle)
    return np.where(crossing.any(axis=0), (before + after) / 2, np.nan)


def levels(highest: Floats) -> Floats:
    """A grid of F, finer near zero."""
    return np.linspace(0, 1, 17)[:, None] ** 3 * highest


def peak(function: Callable[[Floats], Floats], highest: Floats) -> Floats:
    """For each draw, the level at which the function is greatest; NaN if it is still rising."""
    grid = levels(highest)
    values = np.array([function(points) for points in grid])
    best, draws = values.argmax(axis=0), np.arange(values.shape[1])
    grid = np.broadcast_to(grid, values.shape)
    low, high = (
        grid[np.maximum(best - 1, 0), draws],
        grid[np.minimum(best + 1, len(grid) - 1), draws],
    )
    inner = low + _GOLDEN * (high - low)
    at_inner = function(inner)
    for _ in range(28):  # golden section; `high` is the end nearer to `inner`
        probe = low + (1 - _GOLDEN) * (high - low)
        at_probe = function(probe)
        better = at_probe >= at_inner
        low, high = np.where(better, low, high), np.where(better, inner, probe)
        inner, at_inner = np.where(better, probe, inner), np.where(better, at_probe, at_inner)
    return np.where(inner < 0.999 * highest, inner, np.nan)


def equilibrium_recruits(
    curve: Callable[[Floats], Floats], ssb_per_recruit: Floats, typical: Floats
) -> Floats:
    """The largest R at which R = curve(R SSB per recruit); zero if the stock collapses."""

    def deficit(log_recruits: Floats) -> Floats:
        return np.asarray(log_recruits - np.log(curve(np.exp(log_recruits) * ssb_per_recruit)))

    grid = (
        np.log(typical) + np.array([12, 4, 2, 1, 0.5, 0, -0.5, -1, -1.5, -2, -3, -5, -12])[:, None]
    )
    return np.nan_to_num(np.exp(first_fall(deficit, grid)))


def typical_recruits(assessment: Assessment) -> Floats:
    return np.asarray(assessment.series("recruitment", Span("all"))[1].mean(axis=1))
