"""The state of the stock, as a population hands it to the other components."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import autograd.numpy as np

from baranov_server.sdk.arrays import Array, Floats, Integers, Mask


@dataclass(frozen=True, kw_only=True)
class Cohorts:
    """What a recruitment model sees. Both are by year."""

    log_recruits: Array
    ssb: Array


@dataclass(frozen=True, kw_only=True)
class Stock:
    """Arrays are year by age unless they say otherwise. Rates are per year."""

    ages: Integers
    log_numbers: Array
    """At the start of the year."""
    natural_mortality: Array
    fishing_mortality: Mapping[str, Array]
    """By fishery."""
    weights: Array
    catch_weights: Mapping[str, Floats]
    """By fishery, NaN where they are not known."""
    ssb: Array
    """By year."""
    fbar: Array
    """By year."""

    @cached_property
    def total_mortality(self) -> Array:
        return self.natural_mortality + sum(self.fishing_mortality.values())

    def log_numbers_at(self, timing: Array) -> Array:
        """log N - t Z, where t is a fraction of the year: one number, or a column by year."""
        return self.log_numbers - timing * self.total_mortality

    def log_catch(self, fishery: str) -> Array:
        """Baranov's equation, C = N F (1 - exp(-Z)) / Z, in numbers. Minus infinity where F = 0."""
        return self.log_numbers + np.log(self.fishing_mortality[fishery]) + self._log_dying

    def catch_weight(self, fishery: str) -> Array:
        """The sum of C w by year, where ages without a weight count for nothing."""
        caught = np.exp(self.log_numbers + self._log_dying) * self.fishing_mortality[fishery]
        return np.sum(caught * np.nan_to_num(self.catch_weights[fishery]), axis=1)

    def lacks_catch_weights(self, fishery: str) -> Mask:
        """The years in which a fished age has no weight. Call it through `Scope.once`."""
        fished = self.fishing_mortality[fishery] > 0
        return np.any(fished & np.isnan(self.catch_weights[fishery]), axis=1)  # type: ignore[no-any-return]

    @cached_property
    def _log_dying(self) -> Array:
        return np.log(-np.expm1(-self.total_mortality) / self.total_mortality)
