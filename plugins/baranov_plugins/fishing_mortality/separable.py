from typing import Self

import autograd.numpy as np
from pydantic import model_validator

from baranov_plugins.fishing_mortality.closure import while_open
from baranov_plugins.selectivity.shared import shared_selectivity
from baranov_server.sdk import (
    POSITIVE,
    Array,
    FishingMortality,
    Floats,
    Normal,
    Options,
    Scope,
    Selectivity,
    Span,
    default,
)


class Period(Options):
    years: Span = default("all")
    """The years of this period."""
    selectivity: Selectivity = default("logistic")
    """Other sections can use it, as that of "fishery.NAME.periods.PERIOD"."""


class Separable(FishingMortality):
    """A yearly level that follows a random walk, times a selectivity for all years or each period.

    F[y, a] = level[y] selectivity[a],    log level[y] = log level[y-1] + N(0, sd^2)
    """

    name = "separable"

    selectivity: Selectivity = default("logistic")
    """Other sections can use it, as the selectivity `shared`."""
    periods: dict[str, Period] = default({})
    """In place of `selectivity`: named periods that cover the years, each with its own."""
    years: Span = default("all")
    """The years of the fishery. F is exactly zero in the others."""
    ages: Span = default("all")
    """The ages that are fished. F is exactly zero at the others."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.periods and "selectivity" in self.model_fields_set:
            raise ValueError("give `selectivity` or `periods`, not both")
        return self

    def rate(self, scope: Scope, guess: Floats) -> Array:
        log_level = scope.random_effect("log_level", np.log(np.mean(guess, axis=1, keepdims=True)))
        scope.process(log_level[1:], Normal(log_level[:-1], scope.parameter("sd", 0.3, POSITIVE)))
        return while_open(scope, self.years, np.exp(log_level) * self._selected(scope))

    def _selected(self, scope: Scope) -> Array:
        """By age, or year by age."""
        fished = scope.ages_in(self.ages)
        if not self.periods:
            return fished * shared_selectivity(scope, self.selectivity, scope.ages, seen=fished)
        selected, counts = 0.0, np.zeros(len(scope.years), int)
        is_open = scope.years_in(self.years, onward=True)
        for period in self.periods.values():
            own = scope.of(period)
            if (rows := own.years_in(period.years, onward=True) & is_open).any():
                curve = shared_selectivity(own, period.selectivity, scope.ages, seen=fished)
                selected, counts = selected + np.outer(rows, fished * curve), counts + rows
        if odd := scope.years[is_open & (counts != 1)].tolist():
            raise scope.error(f"{odd[0]} must be in exactly one period", "periods")
        return selected
