"""The state of the stock, as a population hands it to the other components."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import autograd.numpy as np
from autograd.scipy.special import logsumexp

from baranov_server.sdk.arrays import Array, Floats, Integers, Mask


def timeless(**options: Any) -> Any:
    """Mark a field of a `Stock` that has no row for each year."""
    return dataclasses.field(metadata={"timeless": True}, **options)


@dataclass(frozen=True, kw_only=True)
class Cohorts:
    """The recruits and the spawning biomass of each year, as a recruitment model sees them."""

    log_recruits: Array
    """By year."""
    ssb: Array
    """By year."""
    unfished_ssb_per_recruit: Array
    """One number, for curves that are written with steepness and R0."""

    @property
    def are_known(self) -> bool:
        """Whether they are data, as for a `[curve.NAME]`. Then the first year counts too."""
        return False

    @classmethod
    def level(cls, ssb: float, per_recruit: Array) -> Self:
        """One year of an unfished stock of this SSB, to start a curve before the stock is built."""
        one = np.array([ssb])
        recruits = one / per_recruit
        return cls(log_recruits=np.log(recruits), ssb=one, unfished_ssb_per_recruit=per_recruit)

    def typical(self) -> tuple[float, float]:
        """A typical SSB and recruitment. For starting values only."""
        return np.median(self.ssb), np.exp(np.mean(self.log_recruits))


@dataclass(frozen=True, kw_only=True)
class Stock(ABC):
    """The state of the stock, which a population builds and the other components read.

    Arrays are year by class, where a class is an age, or a sex and an age. Rates are per year.
    A subclass is a `@dataclass(frozen=True, kw_only=True)`. Any field that it adds is an array with
    a row for each year, or a dict of such arrays, unless it is marked `timeless()`.

    Rows never depend on one another. A projection makes use of that: its rows are the draws of one
    year, and it steps them with these same equations.
    """

    ages: Integers = timeless()
    """The age of each class."""
    sexes: tuple[str, ...] | None = timeless(default=None)
    """Of each class, "F" or "M", where the population has two."""
    highest_fbar: float = timeless(default=5.0)
    """The highest mean F that a search for a reference point or a catch may try."""
    log_numbers: Array
    """The log numbers at the start of the year."""
    natural_mortality: Array
    """M."""
    fishing_mortality: Mapping[str, Array]
    """F, by the name of the fishery."""
    weights: Array
    """Of a fish in the stock."""
    catch_weights: Mapping[str, Array]
    """The weight of a fish in the catch, by fishery; NaN where they are not known."""
    landed: Mapping[str, Floats]
    """By fishery, the share of the catch that is landed."""

    @property
    @abstractmethod
    def ssb(self) -> Array:
        """Spawning stock biomass, by row."""

    @property
    @abstractmethod
    def fbar(self) -> Array:
        """By row: the population's one measure of fishing."""

    @abstractmethod
    def next_year(self, following: Self, log_recruits: Array, noise: Floats | None) -> Self:
        """`following`, with this stock's survivors and these recruits as its numbers.

        `following` has next year's rates and biology. A population without recruits ignores
        `log_recruits`.

        `noise` is standard normal, row by class, for a population whose survival has noise.
        """

    @abstractmethod
    def per_recruit(self) -> Self:
        """In equilibrium under each row's rates, with one recruit a year."""

    def equilibrium(self) -> Self:
        """In equilibrium under each row's F. MSY needs this of a stock that has no recruits.

        Its numbers are zero where it collapses, and NaN where it grows without end.
        """
        raise NotImplementedError("a stock without recruits needs the method `equilibrium`")

    @property
    def counts_fish(self) -> bool:
        """True by default. False for a stock that is only a biomass, held as its `numbers`."""
        return True

    @property
    def highest_class_f(self) -> float:
        """The highest F of any one class that a search may try. By default there is no limit.

        Override it where mean F, and so `highest_fbar`, is a poor guide to that.
        """
        return math.inf

    @property
    def has_noise(self) -> bool:
        """Whether `next_year` has a use for noise. By default not, and it is given None."""
        return False

    @cached_property
    def numbers(self) -> Array:
        """At the start of the year."""
        return np.exp(self.log_numbers)

    @property
    def log_recruits(self) -> Array:
        """By row: the log numbers at the youngest age."""
        return self.by_age(self.log_numbers)[:, 0]

    @property
    def biomass(self) -> Array:
        """By row, of all classes at the start of the year."""
        return np.sum(self.numbers * self.weights, axis=1)

    @property
    def harvest_rate(self) -> Array:
        """The catch over the biomass at the start of the year."""
        return self.catch_weight() / self.biomass

    @cached_property
    def total_fishing(self) -> Array:
        """F, summed over the fisheries."""
        first, *others = self.fishing_mortality.values()
        return sum(others, first)

    @cached_property
    def total_mortality(self) -> Array:
        """Z = M + F. The catch and a survey within the year follow from it.

        A stock that grows within the year overrides it, and `exposure`, with the net rate of loss.
        """
        return self.natural_mortality + self.total_fishing

    def log_numbers_at(self, timing: Array) -> Array:
        """log N - t Z, where t is a fraction of the year: one number, or a column."""
        return self.log_numbers - timing * self.total_mortality

    @cached_property
    def exposure(self) -> Array:
        """The catch for each fish and unit of F: (1 - exp(-Z)) / Z, by Baranov's equation."""
        return -np.expm1(-self.total_mortality) / self.total_mortality

    def log_catch(self, fishery: str) -> Array:
        """In numbers. Minus infinity where there is no fishing."""
        return self.log_numbers + np.log(self.fishing_mortality[fishery]) + np.log(self.exposure)

    def catch_weight(self, fishery: str | None = None, *, landed: bool = False) -> Array:
        """By row, of one fishery or of all. Classes without a weight count for nothing."""
        exposed, total = self.numbers * self.exposure, 0.0
        for name in self.fishing_mortality if fishery is None else [fishery]:
            weights = self._known_catch_weights(name)
            if landed:
                weights = np.nan_to_num(self.landed[name]) * self.weights_landed(name)
            total = total + np.sum(exposed * (self.fishing_mortality[name] * weights), axis=1)
        return total

    def weights_landed(self, fishery: str) -> Array:
        """The mean weight of a landed fish: by default, that of one in the catch."""
        return self._known_catch_weights(fishery)

    def _known_catch_weights(self, fishery: str) -> Array:
        weights = self.catch_weights[fishery]
        return np.nan_to_num(weights) if isinstance(weights, np.ndarray) else weights

    def lacks_catch_weights(self, fishery: str) -> Mask:
        """The rows in which a fished class has no weight. Call it through `Scope.once`."""
        lacking = (self.fishing_mortality[fishery] > 0) & np.isnan(self.catch_weights[fishery])
        rows: Mask = np.any(lacking, axis=1)
        return rows

    def by_age(self, log_values: Array) -> Array:
        """From logs by class to logs by age, the sexes summed."""
        if self.sexes is None:
            return log_values
        return logsumexp(np.reshape(log_values, (len(log_values), 2, -1)), axis=1)

    def map(self, function: Callable[[Array], Array]) -> Self:
        """With `function` applied to every array that has rows."""
        changes: dict[str, Any] = {}
        for field in dataclasses.fields(self):
            if not field.metadata.get("timeless"):
                value = getattr(self, field.name)
                if isinstance(value, Mapping):
                    changes[field.name] = {name: function(rows) for name, rows in value.items()}
                else:
                    changes[field.name] = function(value)
        return replace(self, **changes)

    def fished(self, multiple: Array) -> Self:
        """With every fishery's F multiplied by one number, or by a column."""
        scaled = {name: multiple * rate for name, rate in self.fishing_mortality.items()}
        return replace(self, fishing_mortality=scaled)

    def with_fishing_of(self, other: Self) -> Self:
        """With another stock's F, and whatever else follows from its selectivity."""
        return replace(self, fishing_mortality=other.fishing_mortality)

    def mean_fishing(self, rows: Mapping[str, Mask]) -> Self:
        """One row for `with_fishing_of`, with each fishery's mean F in its own rows, or none."""
        rates = {
            name: np.sum(rate[rows[name]], axis=0, keepdims=True) / max(rows[name].sum(), 1)
            for name, rate in self.fishing_mortality.items()
        }
        return replace(self.map(lambda every: every[-1:]), fishing_mortality=rates)

    def multiple_for(self, fbar: Array) -> Array:
        """By row, the multiple of its F that gives this `fbar`; infinity if none does.

        Override it where `fbar` is not in proportion to F.
        """
        return fbar / self.fbar

    def full_f(self, fishery: str) -> Array:
        """By row, a fishery's F on fully selected fish. By default, the highest of any class."""
        return np.max(self.fishing_mortality[fishery], axis=1)

    def with_full_f(self, levels: Mapping[str, Array]) -> Self:
        """With each fishery's `full_f` at this level, by row, and its selectivity unchanged."""
        rates = {
            name: rate * np.where(levels[name] > 0, levels[name] / self.full_f(name), 0)[:, None]
            for name, rate in self.fishing_mortality.items()
        }
        return replace(self, fishing_mortality=rates)

    def fbar_of(self, fishery: str | None = None, *, landed: bool = False) -> Array:
        """By row, the part of mean F that is one fishery's, or that is landed."""
        rates = {
            name: rate
            * (fishery in (name, None))
            * (np.nan_to_num(self.landed[name]) if landed else 1)
            for name, rate in self.fishing_mortality.items()
        }
        return replace(self, fishing_mortality=rates).fbar

    def cohorts(self) -> Cohorts:
        """The unfished SSB per recruit is for the mean biology of all rows."""
        unfished = self.map(lambda rows: np.mean(rows, axis=0, keepdims=True)).fished(0.0)
        per_recruit = unfished.per_recruit().ssb[0]
        return Cohorts(
            log_recruits=self.log_recruits, ssb=self.ssb, unfished_ssb_per_recruit=per_recruit
        )
