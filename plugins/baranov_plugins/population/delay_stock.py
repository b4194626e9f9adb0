"""The equations of a delay-difference stock: one class, whose mean weight is part of its state."""

from dataclasses import dataclass, replace
from typing import Self

import autograd.numpy as np

from baranov_server.sdk import Array, Floats, Stock, timeless


@dataclass(frozen=True)
class FordWalford:
    """Ford-Walford growth: w[a+1] = intercept + slope w[a], from a recruit's weight."""

    intercept: float
    slope: float
    recruit_weight: float

    def step(
        self, numbers: Array, biomass: Array, survival: Array, recruits: Array
    ) -> tuple[Array, Array]:
        grown = self.intercept * numbers + self.slope * biomass
        return survival * numbers + recruits, survival * grown + self.recruit_weight * recruits

    def equilibrium_weight(self, survival: Array) -> Array:
        gained = survival * self.intercept + (1 - survival) * self.recruit_weight
        return gained / (1 - self.slope * survival)


@dataclass(frozen=True, kw_only=True)
class DelayStock(Stock):
    """A delay-difference stock: the numbers and mean weight of one class of fish."""

    growth: FordWalford = timeless()
    recruits: Array
    """One column."""

    @property
    def ssb(self) -> Array:
        return self.biomass

    @property
    def fbar(self) -> Array:
        return self.total_fishing[:, 0]

    @property
    def log_recruits(self) -> Array:
        return np.log(self.recruits[:, 0])

    def holding(self, numbers: Array, weights: Array, recruits: Array) -> Self:
        """This stock with these numbers, mean weights and recruits. The catch has those weights."""
        in_catch = dict.fromkeys(self.catch_weights, weights)
        return replace(
            self,
            log_numbers=np.log(numbers),
            weights=weights,
            catch_weights=in_catch,
            recruits=recruits,
        )

    def next_year(self, following: Self, log_recruits: Array, noise: Floats | None) -> Self:
        recruits, survival = np.exp(log_recruits)[:, None], np.exp(-self.total_mortality)
        numbers, biomass = self.growth.step(
            self.numbers, self.numbers * self.weights, survival, recruits
        )
        return following.holding(numbers, biomass / numbers, recruits)

    def per_recruit(self) -> Self:
        survival = np.exp(-self.total_mortality)
        weights = self.growth.equilibrium_weight(survival)
        return self.holding(1 / (1 - survival), weights, np.ones(survival.shape))
