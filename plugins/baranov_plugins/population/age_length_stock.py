"""The equations of a stock whose weights, fecundity and selectivity follow from its lengths."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import autograd.numpy as np
import numpy

from baranov_plugins.population.age_stock import log_survivorship
from baranov_plugins.population.harvested_stock import one_year_on
from baranov_server.sdk import Array, Cohorts, Floats, Mask, Stock, timeless

FMeasure = Literal["apical", "mean", "survival", "harvest_rate"]
_MOST_TAKEN, _TINY = 0.999, 1e-300
_OF_FISHERIES = "fishing_mortality", "selected", "catch_weights", "landed", "landed_by_weight"


@dataclass(frozen=True, kw_only=True)
class AgeLengthStock(Stock):
    """Numbers by sex and age. `fishing_mortality` is F times `selected`, and counts dead discards.

    If the catch is taken `at_mid_year`, it is the share of each class that dies of fishing.
    """

    plus_group: bool = timeless()
    recruit_shares: tuple[float, ...] = timeless()
    """By sex."""
    at_mid_year: bool = timeless()
    f_measure: FMeasure = timeless()
    fbar_classes: Mask = timeless()
    fecundity: Array
    """What one fish adds to SSB."""
    selected: Mapping[str, Array]
    """By fishery, what dies for each unit of F."""
    landed_by_weight: Mapping[str, Array]
    """By fishery, the share of the catch's weight that is landed."""

    @property
    def highest_class_f(self) -> float:
        """No measure of F says how hard the most selected fish are fished."""
        return 0.95 if self.at_mid_year else 5.0

    @cached_property
    def ssb(self) -> Array:
        return np.sum(self.numbers * self.fecundity, axis=1)

    @cached_property
    def total_mortality(self) -> Array:
        return total_mortality(self.natural_mortality, self.total_fishing, self.at_mid_year)

    @cached_property
    def exposure(self) -> Array:
        if not self.at_mid_year:
            return -np.expm1(-self.total_mortality) / self.total_mortality
        possible = _MOST_TAKEN / np.maximum(self.total_fishing, _MOST_TAKEN)
        return np.exp(-self.natural_mortality / 2) * possible

    def catch_weight(self, fishery: str | None = None, *, landed: bool = False) -> Array:
        return sum(
            np.sum(self.numbers * self.exposure * rate * self._weights(name, landed), axis=1)
            for name, rate in self.fishing_mortality.items()
            if fishery in (name, None)
        )

    def _weights(self, fishery: str, landed: bool) -> Array:
        return self.catch_weights[fishery] * (self.landed_by_weight[fishery] if landed else 1)

    def weights_landed(self, fishery: str) -> Array:
        return self._weights(fishery, landed=True) / (self.landed[fishery] + _TINY)

    def full_f(self, fishery: str) -> Array:
        return np.sum(self.fishing_mortality[fishery], axis=1) / np.sum(self.selected[fishery], 1)

    def with_full_f(self, levels: Mapping[str, Array]) -> Self:
        rates = {name: levels[name][:, None] * own for name, own in self.selected.items()}
        return replace(self, fishing_mortality=rates)

    def with_fishing_of(self, other: Self) -> Self:
        return replace(self, **{name: getattr(other, name) for name in _OF_FISHERIES})

    def mean_fishing(self, rows: Mapping[str, Mask]) -> Self:
        """F and selectivity are averaged apart, so that F is still that of fully selected fish."""
        fields: dict[str, Any] = {name: {} for name in _OF_FISHERIES}
        for name, own in rows.items():
            shares = (own / own.sum() if own.any() else numpy.eye(len(own))[-1])[None]
            dead, dead_weight = self.selected[name], self.selected[name] * self.catch_weights[name]
            kept, kept_weight = dead * self.landed[name], dead_weight * self.landed_by_weight[name]
            dead, dead_weight, kept, kept_weight = (
                np.dot(shares, one) for one in (dead, dead_weight, kept, kept_weight)
            )
            level = np.dot(shares, self.full_f(name)) * own.any()
            weights, landed = dead_weight / (dead + _TINY), kept / (dead + _TINY)
            means = level * dead, dead, weights, landed, kept_weight / (dead_weight + _TINY)
            for field, mean in zip(_OF_FISHERIES, means, strict=True):
                fields[field][name] = mean
        return replace(self.map(lambda every: every[-1:]), **fields)

    @cached_property
    def fbar(self) -> Array:
        if self.f_measure != "survival":
            return self._linear_f(None, landed=False)
        numbers = self.numbers * self.fbar_classes
        unfished = np.sum(numbers * np.exp(-self.natural_mortality), axis=1)
        return np.log(unfished / np.sum(numbers * np.exp(-self.total_mortality), axis=1))

    def fbar_of(self, fishery: str | None = None, *, landed: bool = False) -> Array:
        part = self._linear_f(fishery, landed)
        if self.f_measure != "survival":
            return part
        return self.fbar * part / (self._linear_f(None, landed=False) + _TINY)

    def _linear_f(self, fishery: str | None, landed: bool) -> Array:
        """A measure of F that is the sum of its parts. That by survival is shared out by it."""
        if self.f_measure == "harvest_rate":
            biomass = np.sum(self.numbers * self.weights * self.fbar_classes, axis=1)
            return self.catch_weight(fishery, landed=landed) / biomass
        total = 0.0
        for name, rate in self.fishing_mortality.items():
            if fishery in (name, None):
                part = rate * self.landed[name] if landed else rate
                if self.f_measure == "apical":
                    total = total + np.sum(part, axis=1) / np.sum(self.selected[name], axis=1)
                else:
                    each = self.numbers if self.f_measure == "survival" else np.ones((1, 1))
                    each = each * self.fbar_classes
                    total = total + np.sum(part * each, axis=1) / np.sum(each, axis=1)
        return total

    def multiple_for(self, fbar: Array) -> Array:
        if self.f_measure in ("apical", "mean"):
            return super().multiple_for(fbar)
        # The measure rises ever more slowly with F, so secant steps from zero stay below the root.
        most = self.highest_class_f / self.total_fishing.max(axis=1)
        wanted = fbar + np.zeros(len(self.fbar))
        before, at_before, now = 0 * wanted, 0 * wanted, 1e-6 * most + 0 * wanted
        for _ in range(60):
            at_now = self.fished(now[:, None]).fbar
            going = (np.abs(at_now - wanted) > 1e-9 * wanted) & (at_now != at_before)
            if not going.any():
                break
            step = (wanted - at_now) * (now - before) / (at_now - at_before)
            before, at_before = now, at_now
            now = numpy.where(going, numpy.clip(now + step, 0, most), now)
        return numpy.where(at_now < wanted * (1 - 1e-6), numpy.inf, now)

    def next_year(self, following: Self, log_recruits: Array, noise: Floats | None) -> Self:
        survivors, recruits = self.numbers * np.exp(-self.total_mortality), np.exp(log_recruits)
        numbers = one_year_on(survivors, recruits, self.plus_group, self.recruit_shares)
        return replace(following, log_numbers=np.log(numbers))

    def per_recruit(self) -> Self:
        mortality, shares = self.total_mortality, np.array(self.recruit_shares)[:, None]
        by_sex = np.reshape(-mortality, (len(mortality), len(shares), -1))
        log_numbers = np.log(shares) + log_survivorship(by_sex, self.plus_group)
        return replace(self, log_numbers=np.reshape(log_numbers, mortality.shape))

    def cohorts(self) -> Cohorts:
        """The unfished SSB per recruit is that of the first year, as in the fitted curve."""
        per_recruit = self.map(lambda rows: rows[:1]).fished(0.0).per_recruit().ssb[0]
        return Cohorts(
            log_recruits=self.log_recruits, ssb=self.ssb, unfished_ssb_per_recruit=per_recruit
        )


def total_mortality(natural: Array, fishing: Array, at_mid_year: bool) -> Array:
    """Z. A catch at mid-year leaves a few fish, however large it is."""
    if at_mid_year:
        return natural - np.log1p(-np.minimum(fishing, _MOST_TAKEN))
    return natural + fishing
