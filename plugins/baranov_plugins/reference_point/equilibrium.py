"""The base of points that come from the stock in equilibrium, and the searches that they share."""

from collections.abc import Callable

import numpy as np
from pydantic import NonNegativeFloat

from baranov_server.sdk import (
    Assessment,
    Curve,
    Floats,
    Point,
    ReferencePoint,
    Span,
    Stock,
    default,
)

_CURVE_POINTS = 121
_GOLDEN = (np.sqrt(5) - 1) / 2
_LOG_RECRUITS = np.array([12, 4, 2, 1, 0.5, 0, -0.5, -1, -1.5, -2, -3, -5, -12])
"""Where an equilibrium is looked for, about the mean of past recruitment."""
_SSB_MULTIPLES = np.geomspace(1e-3, 1e4, 200)
"""Where the most recruits per spawner are looked for, about the mean of past SSB."""


class PerRecruit:
    """The stock in equilibrium from one recruit a year, fished with its pattern at any level."""

    def __init__(self, stock: Stock) -> None:
        self._stock = stock
        self._unit = stock.per_recruit().fbar
        self.highest: Floats = np.fmin(
            stock.highest_fbar, self._unit * stock.highest_class_f / stock.total_fishing.max(axis=1)
        )
        self.zero: Floats = np.zeros(len(self._unit))

    def at(self, level: Floats) -> Stock:
        """The stock per recruit at this level of F.

        `level` is the mean F, but for any change in the weights of a weighted mean.
        """
        return self._stock.fished((level / self._unit)[:, None]).per_recruit()

    def landings(self, level: Floats) -> Floats:
        return np.asarray(self.at(level).catch_weight(landed=True))

    def point(self, level: Floats) -> Point:
        """A level of F, with the SSB and the landings per recruit there."""
        stock = self.at(level)
        landings = stock.catch_weight(landed=True)
        companions = {"ssb_per_recruit": stock.ssb, "yield_per_recruit": landings}
        return Point("fbar", stock.fbar, companions)

    def level_where(self, excess: Callable[[Floats], Floats]) -> Floats:
        """The lowest level at which this function of the level falls to zero."""
        return first_fall(excess, _levels(self.highest))

    def yields(self, level: Floats, recruits: Floats) -> dict[str, Floats]:
        """The "catch" from so many recruits a year, and its "landings" if some is discarded."""
        return yields_of(self.at(level), recruits)


class WithoutRecruits:
    """A stock that has no recruits, in equilibrium with its pattern of F at any level."""

    def __init__(self, stock: Stock) -> None:
        self._stock = stock
        self.highest: Floats = np.full(len(stock.fbar), stock.highest_fbar)

    def at(self, level: Floats) -> Stock:
        """The stock in equilibrium at this level of mean F."""
        return self._stock.fished((level / self._stock.fbar)[:, None]).equilibrium()


def yields_of(stock: Stock, multiple: Floats | float = 1.0) -> dict[str, Floats]:
    """The "catch" of a multiple of this stock, and its "landings" if some is discarded."""
    yields = {"catch": multiple * stock.catch_weight()}
    landings = multiple * stock.catch_weight(landed=True)
    is_discarded = any(np.any(share < 1) for share in stock.landed.values())
    if is_discarded or not np.allclose(landings, yields["catch"], atol=0, equal_nan=True):
        yields["landings"] = landings
    return yields


class EquilibriumPoint(ReferencePoint):
    years: Span = default("last 3")
    """The years whose mean gives weights, maturity and M."""
    fishing_years: Span | None = None
    """Among the years with fishing, those whose mean F is the pattern. By default `years`."""
    f_shares: dict[str, NonNegativeFloat] | Span | None = None
    """The fisheries' shares of fully selected F, by name, or the years whose mean gives them. By
    default they are those of the pattern."""

    def per_recruit(self, assessment: Assessment, *, for_yield: bool = True) -> PerRecruit:
        if not assessment.has_recruits:
            raise assessment.error(
                f"`{self.name}` is computed per recruit, and this population has no recruits. "
                "`msy` and `unfished` need none"
            )
        return PerRecruit(self._stock(assessment, for_yield))

    def without_recruits(self, assessment: Assessment, curve: str | None) -> WithoutRecruits:
        if curve is not None:
            raise assessment.error("this population has no recruits. Remove `curve`")
        return WithoutRecruits(self._stock(assessment, for_yield=True))

    def along_f(self, assessment: Assessment) -> Stock:
        """The stock at the estimates, with a row for each F from zero to well past this point."""
        alone = assessment.at_estimates()
        stock, past = self._stock(alone, for_yield=True), alone.estimates("fbar", Span("all"))
        highest = np.fmax(2.5 * self.compute(alone).values[0], 1.2 * past.max())
        unit = stock.per_recruit().fbar if assessment.has_recruits else stock.fbar
        most = PerRecruit(stock).highest[0] if assessment.has_recruits else stock.highest_fbar
        grid = np.linspace(0, min(highest, most), _CURVE_POINTS)
        return stock.map(lambda rows: np.repeat(rows, len(grid), axis=0)).fished(
            (grid / unit)[:, None]
        )

    def _stock(self, assessment: Assessment, for_yield: bool) -> Stock:
        fishing_years = self.fishing_years or self.years
        stock = assessment.stock(self.years, fishing_years, for_yield=for_yield)
        if (shares := self.f_shares) is None:
            return stock
        names = stock.fishing_mortality.keys()
        if isinstance(shares, Span):
            then = assessment.stock(shares, shares, for_yield=False)
            levels = {name: then.full_f(name) for name in names}
        elif names != shares.keys() or not any(shares.values()):
            raise assessment.error(f"`f_shares` needs a share for each of {', '.join(names)}")
        else:
            total = sum(stock.full_f(name) for name in names) / sum(shares.values())
            levels = {name: share * total for name, share in shares.items()}
        shared = stock.with_full_f(levels)
        if not np.isfinite(shared.total_fishing).all():
            raise assessment.error(f"a fishery with a share had no F in the years {fishing_years}")
        return shared


class PerRecruitPoint(EquilibriumPoint):
    """A level of F that follows from the stock per recruit alone."""

    def curves(self, assessment: Assessment) -> list[Curve]:
        stock = self.along_f(assessment).per_recruit()
        return [
            Curve("yield_per_recruit", stock.fbar, stock.catch_weight(landed=True)),
            Curve("ssb_per_recruit", stock.fbar, stock.ssb),
        ]


def first_fall(function: Callable[[Floats], Floats], grid: Floats) -> Floats:
    """For each draw, where the function first falls to zero along the grid (point by draw)."""
    above = np.array([function(points) > 0 for points in grid])
    grid = np.broadcast_to(grid, above.shape)
    crossing = above[:-1] & ~above[1:]
    first, draws = crossing.argmax(axis=0), np.arange(above.shape[1])
    before, after = grid[first, draws], grid[first + 1, draws]
    for _ in range(30):
        middle = (before + after) / 2
        still = function(middle) > 0
        before, after = np.where(still, middle, before), np.where(still, after, middle)
    return np.where(crossing.any(axis=0), (before + after) / 2, np.nan)


def _levels(highest: Floats) -> Floats:
    """A grid of F, finer near zero."""
    return np.linspace(0, 1, 17)[:, None] ** 3 * highest


def peak(function: Callable[[Floats], Floats], highest: Floats) -> Floats:
    """For each draw, the level at which the function is greatest; NaN if it is still rising."""
    grid = _levels(highest)
    values = np.array([function(points) for points in grid])
    best, draws = values.argmax(axis=0), np.arange(values.shape[1])
    grid = np.broadcast_to(grid, values.shape)
    low = grid[np.maximum(best - 1, 0), draws]
    high = grid[np.minimum(best + 1, len(grid) - 1), draws]
    inner = low + _GOLDEN * (high - low)
    at_inner = function(inner)
    for _ in range(28):  # golden section; `high` is the end nearer to `inner`
        probe = low + (1 - _GOLDEN) * (high - low)
        at_probe = function(probe)
        better = at_probe >= at_inner
        low, high = np.where(better, low, high), np.where(better, inner, probe)
        inner, at_inner = np.where(better, probe, inner), np.where(better, at_probe, at_inner)
    return np.where((inner < 0.999 * highest) & ~np.isnan(at_inner), inner, np.nan)


def on_the_curve(per_recruit: PerRecruit, on_curve: "OnCurve", level: Floats) -> dict[str, Floats]:
    """The SSB, yields, recruitment and harvest rate in equilibrium at this level of F."""
    stock = per_recruit.at(level)
    recruits = on_curve.recruits(stock.ssb)
    return {
        "ssb": recruits * stock.ssb,
        **yields_of(stock, recruits),
        "recruitment": recruits,
        "harvest_rate": stock.harvest_rate,
    }


class OnCurve:
    """Recruitment in equilibrium on a stock-recruit curve."""

    def __init__(self, assessment: Assessment, curve: str | None) -> None:
        self._curve = assessment.curve(curve)
        typical = assessment.series("recruitment", Span("all"))[1].mean(axis=1)
        self._grid = np.log(typical) + _LOG_RECRUITS[:, None]
        ssb = _SSB_MULTIPLES[:, None] * assessment.series("ssb", Span("all"))[1].mean(axis=1)
        best = np.argmax([self._curve(level) / level for level in ssb], axis=0)
        self._most_productive = ssb[best, np.arange(ssb.shape[1])]

    def recruits(self, ssb_per_recruit: Floats) -> Floats:
        """The largest R at which R = curve(R SSB per recruit).

        It is zero where the stock collapses, and NaN where it grows without end.
        """

        def deficit(log_recruits: Floats) -> Floats:
            return log_recruits - np.log(self._curve(np.exp(log_recruits) * ssb_per_recruit))

        # Under depensation, the stock may replace itself only near its most productive SSB.
        best = np.minimum(np.log(self._most_productive / ssb_per_recruit), self._grid[0])
        grid = -np.sort(-np.array(np.broadcast_arrays(*self._grid, best)), axis=0)
        recruits = np.nan_to_num(np.exp(first_fall(deficit, grid)))
        return np.where(deficit(self._grid[0]) > 0, recruits, np.nan)
