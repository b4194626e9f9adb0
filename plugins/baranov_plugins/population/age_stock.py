"""The equations of a stock with ages, one sex and continuous mortality."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import autograd.numpy as np

from baranov_plugins.population.landings import StockWithLandedWeights
from baranov_server.sdk import Array, Floats, Mask, timeless


@dataclass(frozen=True, kw_only=True)
class AgeStock(StockWithLandedWeights):
    """A stock of numbers at age, with one sex, on which F and M act all through the year."""

    plus_group: bool = timeless()
    fbar_ages: Mask = timeless()
    weighted_by_numbers: bool = timeless()
    maturity: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats
    survival_sd: Array
    """From the second age on."""

    @cached_property
    def ssb(self) -> Array:
        spawners = self.numbers
        if np.any(self.f_before_spawning) or np.any(self.m_before_spawning):
            fishing = self.f_before_spawning * self.total_fishing
            natural = self.m_before_spawning * self.natural_mortality
            spawners = np.exp(self.log_numbers - fishing - natural)
        return np.sum(spawners * (self.maturity * self.weights), axis=1)

    @cached_property
    def fbar(self) -> Array:
        return self.mean_rate(self.total_fishing)

    @property
    def has_noise(self) -> bool:
        return bool(np.any(self.survival_sd))

    def mean_rate(self, rate: Array) -> Array:
        if not self.weighted_by_numbers:
            return np.mean(rate[:, self.fbar_ages], axis=1)
        numbers = self.numbers[:, self.fbar_ages]
        return np.sum(rate[:, self.fbar_ages] * numbers, axis=1) / np.sum(numbers, axis=1)

    def next_year(self, following: Self, log_recruits: Array, noise: Floats | None) -> Self:
        older = one_year_older(self.log_numbers - self.total_mortality, self.plus_group)
        if noise is not None:
            older = older + following.survival_sd * noise[:, 1:]
        log_numbers = np.concatenate([log_recruits[:, None], older], axis=1)
        return replace(following, log_numbers=log_numbers)

    def per_recruit(self) -> Self:
        return replace(self, log_numbers=log_survivorship(-self.total_mortality, self.plus_group))


def one_year_older(log_survivors: Array, plus_group: bool) -> Array:
    """From the survivors of all ages, next year's numbers from the second age on."""
    if not plus_group:
        return log_survivors[..., :-1]
    oldest = np.logaddexp(log_survivors[..., -2:-1], log_survivors[..., -1:])
    return np.concatenate([log_survivors[..., :-2], oldest], axis=-1)


def log_survivorship(log_survival: Array, plus_group: bool) -> Array:
    """The log numbers at age from one recruit a year."""
    reached = np.cumsum(log_survival, axis=log_survival.ndim - 1) - log_survival
    if not plus_group:
        return reached
    oldest = reached[..., -1:] - np.log(-np.expm1(log_survival[..., -1:]))
    return np.concatenate([reached[..., :-1], oldest], axis=-1)
