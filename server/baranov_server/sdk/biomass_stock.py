"""The equations of a stock that is one biomass, with no ages and no recruits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import autograd.numpy as np
import numpy

from baranov_server.sdk.arrays import Array, Floats
from baranov_server.sdk.special import mean_survival
from baranov_server.sdk.stock import Stock, timeless

_LOG_MULTIPLES = numpy.array([16, 8, 4, *numpy.linspace(3, -4, 29), -6, -10, -16, -30])
"""Where an equilibrium is looked for, from above, about the stock's own biomass."""
_STEEPEST = 25.0
"""A cap on a year's change in log biomass, so that a wild draw of the growth cannot overflow."""
_LOG_COLLAPSED = -600.0
"""As good as zero, where a rate of growth such as Fox's still has a value."""


@dataclass(frozen=True, kw_only=True)
class BiomassStock(Stock):
    """It has one class, whose numbers are its biomass and whose weight is 1."""

    growth_rate: Callable[[Array, Mapping[str, Array]], Array] = timeless()
    parameters: Mapping[str, Array]
    """Those of `growth_rate`, each a column."""
    process_sd: Array

    @property
    def ssb(self) -> Array:
        return self.numbers[:, 0]

    @property
    def fbar(self) -> Array:
        return self.total_fishing[:, 0]

    @property
    def counts_fish(self) -> bool:
        return False

    @property
    def has_noise(self) -> bool:
        return True

    @cached_property
    def total_mortality(self) -> Array:
        """The net rate of loss, which is negative in a year in which the stock grows."""
        return self.total_fishing - self.growth_rate(self.numbers, self.parameters)

    @cached_property
    def exposure(self) -> Array:
        return mean_survival(np.maximum(self.total_mortality, -_STEEPEST))

    def next_year(self, following: Self, log_recruits: Array, noise: Floats | None) -> Self:
        log_biomass = self.log_numbers - np.clip(self.total_mortality, -_STEEPEST, _STEEPEST)
        if noise is not None:
            log_biomass = log_biomass + following.process_sd * noise
        return replace(following, log_numbers=log_biomass)

    def per_recruit(self) -> Self:
        raise NotImplementedError("it has no recruits, so leave that out of its `takes`")

    def equilibrium(self) -> Self:
        """At the largest biomass whose growth makes up for F."""

        def grows(log_biomass: Floats) -> Floats:
            rate = self.growth_rate(numpy.exp(log_biomass), self.parameters)
            return numpy.asarray(rate > self.total_fishing)

        growing = numpy.array([grows(self.log_numbers + step) for step in _LOG_MULTIPLES])
        first = growing.argmax(axis=0)
        low, high = (self.log_numbers + _LOG_MULTIPLES[k] for k in (first, first - 1))
        for _ in range(45):
            still = grows(middle := (low + high) / 2)
            low, high = numpy.where(still, middle, low), numpy.where(still, high, middle)
        log_biomass = numpy.where(growing.any(axis=0), (low + high) / 2, _LOG_COLLAPSED)
        is_unbounded = growing[0] | numpy.isnan(self.total_fishing)
        return replace(self, log_numbers=numpy.where(is_unbounded, numpy.nan, log_biomass))
