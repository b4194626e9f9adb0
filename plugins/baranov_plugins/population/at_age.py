"""What populations with ages have in common: spawning biomass, mean F, and what they report."""

from typing import Literal

import autograd.numpy as np

from baranov_server.sdk import POSITIVE, Array, Population, Scope, Source, Span, Stock, default


class PopulationAtAge(Population):
    maturity: Source
    """The share of fish that are mature."""
    fbar_ages: Span
    """The ages of mean F and mean M."""
    fbar_weighting: Literal["none", "numbers"] = default("none")
    """Whether those means are weighted by numbers at age."""

    def mean_rate(self, scope: Scope, rate: Array, log_numbers: Array) -> Array:
        ages = scope.ages_in(self.fbar_ages)
        if self.fbar_weighting == "none":
            return np.mean(rate[:, ages], axis=1)
        numbers = np.exp(log_numbers[:, ages])
        return np.sum(rate[:, ages] * numbers, axis=1) / np.sum(numbers, axis=1)

    def report(self, scope: Scope, stock: Stock, spawning_time: str) -> None:
        numbers, ages = np.exp(stock.log_numbers), scope.ages
        weighted = "unweighted" if self.fbar_weighting == "none" else "weighted by numbers"
        over = f"over ages {', '.join(map(str, ages[scope.ages_in(self.fbar_ages)]))}, {weighted}"
        mbar = self.mean_rate(scope, stock.natural_mortality, stock.log_numbers)
        biomass = np.sum(numbers * stock.weights, axis=1)
        for name, values, definition in [
            ("ssb", stock.ssb, f"Spawning stock biomass {spawning_time}"),
            ("fbar", stock.fbar, f"Mean F {over}"),
            ("recruitment", numbers[:, 0], f"Numbers at age {ages[0]} at the start of the year"),
            ("mbar", mbar, f"Mean M {over}"),
            ("biomass", biomass, "Biomass of all ages at the start of the year"),
        ]:
            scope.report(name, values, definition, scale=POSITIVE)
        for name, values, definition in [
            ("numbers", numbers, "Numbers at the start of the year"),
            ("fishing_mortality", sum(stock.fishing_mortality.values()), "F of all fisheries"),
            ("natural_mortality", stock.natural_mortality, "M"),
        ]:
            scope.report(name, values, definition, ages=ages, scale=POSITIVE)
        weighed = scope.once("weighed", lambda: _years_with_weights(stock))
        if weighed.any():
            catch = sum(stock.catch_weight(name) for name in stock.fishing_mortality)
            definition, years = "Predicted catch in weight", scope.years[weighed]
            scope.report("catch", catch[weighed], definition, years=years, scale=POSITIVE)


def _years_with_weights(stock: Stock) -> Array:
    return ~np.any([stock.lacks_catch_weights(name) for name in stock.fishing_mortality], axis=0)
