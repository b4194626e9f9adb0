"""The kinds of component that give advice. They work on plain NumPy arrays of draws."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np
from pydantic import NonNegativeFloat

from baranov_server.sdk.arrays import Floats, Integers
from baranov_server.sdk.component import Component
from baranov_server.sdk.labels import Span
from baranov_server.sdk.stock import Stock


class Assessment(ABC):
    """A fit or a posterior, as a reference point sees it.

    Arrays have a row for each draw, or one row where all are the same. Years are given as a `Span`,
    or as the text of one, such as "all", "last 3" or "1990-1999".
    """

    recruit_age: int
    """The model's youngest age."""
    has_recruits: bool = True
    """False for a population that takes no recruitment. Use its `Stock.equilibrium` instead."""

    @abstractmethod
    def series(self, quantity: str, years: Span) -> tuple[Integers, Floats]:
        """The years, and a reported quantity such as "ssb", draw by year.

        A year without an estimate is left out, so two series may differ in their years.
        """

    def mean(self, quantity: str, years: Span) -> Floats:
        """Over these years, by draw. From a fit, it is centred on the mean of the estimates."""
        means: Floats = self.series(quantity, years)[1].mean(axis=1)
        return means

    @abstractmethod
    def stock(self, biology_years: Span, fishing_years: Span, *, for_yield: bool = True) -> Stock:
        """The stock with its mean biology and mean F over these years, with a row for each draw.

        Fishing years count among those with fishing. `for_yield` checks that it has catch weights.
        `stock.fished(multiple).per_recruit()` is that stock in equilibrium at a multiple of its F.
        """

    @abstractmethod
    def curve(self, name: str | None) -> Callable[[Floats], Floats]:
        """Recruitment from SSB, draw by draw: by `[curve.NAME]`, or by the fitted curve."""

    @abstractmethod
    def point(self, name: str) -> "Point":
        """Another reference point, such as "MSY", or its companion, such as "MSY.ssb"."""

    @abstractmethod
    def explain(self, why: str) -> None:
        """Say why the point being computed is NaN, for the case that some of it is."""

    def error(self, message: str) -> Exception:
        """An error to raise where the point cannot be used with this model."""
        return ValueError(message)


@dataclass(frozen=True)
class Point:
    """What a `ReferencePoint` computes: a level of some quantity, in each draw."""

    quantity: str
    """What it is a level of: "ssb", "fbar", "catch" or another series."""
    values: Floats
    """One for each draw, or one for all; NaN where it does not exist."""
    companions: Mapping[str, Floats] = field(default_factory=dict)
    """Other quantities at the same point. Each is reported as NAME.quantity."""


class ReferencePoint(Component):
    """A section `[reference_point.NAME]`."""

    kind: ClassVar[str] = "reference_point"

    @abstractmethod
    def compute(self, assessment: Assessment) -> Point:
        """The point, with one value for each draw or one for all."""


@dataclass(frozen=True)
class Advice:
    """What a `HarvestRule` advises for one year."""

    kind: Literal["f", "catch"]
    """Whether the amounts are mean F, or catch in weight."""
    amounts: Floats
    """By draw, or one for all. Each is finite, and not negative."""

    def __post_init__(self) -> None:
        if self.kind not in ("f", "catch"):
            raise ValueError(f'the kind of advice is "f" or "catch", not "{self.kind}"')
        if np.any(np.less(self.amounts, 0)):
            raise ValueError(f"a negative {self.kind} is advised. Use `np.maximum(amounts, 0)`")


class HarvestRule(Component):
    """A section `[mse.rules.NAME]`."""

    kind: ClassVar[str] = "harvest_rule"

    relative_to: str | None = None
    """The reference point by which SSB is divided. `status.limit` if not given."""
    catch_floor: NonNegativeFloat = 0.0
    """The least that is caught, as bycatch and in surveys, whatever the rule says."""

    @abstractmethod
    def advise(self, status: Floats) -> Advice:
        """From each draw's estimate of SSB over the reference point."""
