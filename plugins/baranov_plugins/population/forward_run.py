"""A stock with lengths, run forward from an equilibrium under known landings."""

from collections.abc import Mapping
from dataclasses import replace

import autograd.numpy as np
import numpy

from baranov_plugins.fishing_mortality.known_landings import KnownLandings, PerUnitF
from baranov_plugins.population.age_length_stock import AgeLengthStock, total_mortality
from baranov_plugins.population.catch_methods import hybrid, pope
from baranov_plugins.population.harvested_stock import one_year_on
from baranov_plugins.recruitment.steepness import Steepness
from baranov_server.sdk import POSITIVE, Array, Cohorts, Scope, StockRecruit


class ForwardRun:
    """The dynamics of the population `age_length`, from its biology and its fisheries."""

    def __init__(
        self,
        scope: Scope,
        unfished: AgeLengthStock,
        curve: StockRecruit,
        fisheries: Mapping[str, KnownLandings],
        taken: Mapping[str, PerUnitF],
        highest_f: float,
    ) -> None:
        self._highest_f = highest_f
        self._scope, self._stock, self._curve = scope, unfished, curve
        self._fisheries, self._taken, self._of_curve = fisheries, taken, scope.of(curve)
        self.catches = np.column_stack([one.by_year(scope.of(one)) for one in fisheries.values()])
        """Year by fishery."""
        self._first = unfished.map(lambda rows: rows[:1]).per_recruit()
        self._cohorts = Cohorts.level(scope.once("rough ssb", self._rough_ssb), self._first.ssb[0])
        self._r0 = curve.unfished_recruits(self._of_curve, self._cohorts)
        self.unfished_ssb = self._r0 * self._first.ssb[0]

    def _rough_ssb(self) -> float:
        """That of a stock that can bear its catches, for the start of R0."""
        available = [
            np.sum(self._first.numbers * one.counted[len(self.catches) - 2])
            for one in self._taken.values()
        ]
        recruits = np.sum(self.catches / np.maximum(available, 1e-30), axis=1)
        return float(max(recruits.sum(), 20 * recruits.max(), 1e-6) * self._first.ssb[0])

    def initial_numbers(self, *, on_curve: bool) -> Array:
        """By class, in equilibrium under the initial F of the fisheries that have one."""
        scope, levels = self._scope, {}
        for name, fishery in self._fisheries.items():
            level = 0.0
            if fishery.initial_catch is not None:
                if self._stock.at_mid_year:
                    raise scope.of(fishery).error("Pope's method has no initial F", "initial_catch")
                level = scope.of(fishery).parameter("initial_f", 0.05, POSITIVE)
            levels[name] = level + np.zeros(1)
        settled, recruits = self._first.with_full_f(levels).per_recruit(), self._r0
        if on_curve:
            if not isinstance(self._curve, Steepness):
                raise scope.error("this needs the curve `steepness`", "initial_recruits")
            spr = settled.ssb[0] / self._first.ssb[0]
            recruits = recruits * self._curve.share_of_r0(self._of_curve, spr)
        exposed = recruits * settled.numbers[0] * settled.exposure[0]
        for name, fishery in self._fisheries.items():
            landings = levels[name][0] * np.dot(exposed, self._taken[name].counted[0])
            fishery.state_initial_catch(scope.of(fishery), landings)
        return recruits * settled.numbers[0]

    def fished(
        self, initial: Array, factors: Array, added_ssb: float, steps: int
    ) -> AgeLengthStock:
        """The stock in every year. `factors` multiply each year class, from the oldest on."""
        scope, stock, ages = self._scope, self._stock, len(self._scope.ages)
        shares, lag = stock.recruit_shares, self._curve.lag_in(scope)
        is_recruit = stock.ages == stock.ages[0]
        of_recruits = is_recruit * numpy.repeat(shares, ages)
        dead = np.stack([one.dead for one in self._taken.values()], axis=1)
        counted = np.stack([one.counted for one in self._taken.values()], axis=1)
        older = initial * ~is_recruit * factors[ages - 1 - (stock.ages - stock.ages[0])]
        numbers, rates, ssb = [], [], [np.dot(initial, stock.fecundity[0])] * lag
        for year in range(len(scope.years)):
            fecundity, natural = stock.fecundity[year], stock.natural_mortality[year]
            spawners = ssb[year] if lag else np.dot(older, fecundity)
            expected = self._curve.log_curve(self._of_curve, spawners + added_ssb, self._cohorts)
            numbers.append(older + np.exp(expected) * factors[ages - 1 + year] * of_recruits)
            ssb.append(np.dot(numbers[-1], fecundity))
            rates.append(self._f(year, numbers[-1], dead, counted, steps))
            z = total_mortality(natural, np.dot(rates[-1], dead[year]), stock.at_mid_year)
            older = one_year_on(numbers[-1] * np.exp(-z), np.zeros(()), stock.plus_group, shares)

        f = dict(zip(self._taken, np.transpose(np.stack(rates)), strict=True))
        stock = replace(stock.with_full_f(f), log_numbers=np.log(np.stack(numbers)))
        exposed = stock.numbers * stock.exposure
        for name, fishery in self._fisheries.items():
            landings = f[name] * np.sum(exposed * self._taken[name].counted, axis=1)
            fishery.state_catch(scope.of(fishery), landings, f[name] / self._highest_f)
        return stock

    def _f(self, year: int, numbers: Array, dead: Array, counted: Array, steps: int) -> Array:
        """By fishery. It is exactly zero for one that landed nothing."""
        catch, stock = self.catches[year], self._stock
        if not (active := catch > 0).any():
            return np.zeros(len(catch))
        natural, counted = stock.natural_mortality[year], counted[year][active]
        if stock.at_mid_year:
            f = pope(numbers, natural, counted, catch[active], self._highest_f)
        else:
            own = dead[year][active]
            f = hybrid(numbers, natural, own, counted, catch[active], self._highest_f, steps)
        return np.dot(f, numpy.eye(len(catch))[active])
