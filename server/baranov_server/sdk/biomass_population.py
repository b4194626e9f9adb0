"""The base of populations that are one biomass, as in a surplus-production model."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import autograd.numpy as np
import numpy

from baranov_server.sdk.arrays import Array, Floats
from baranov_server.sdk.biomass_stock import BiomassStock
from baranov_server.sdk.distributions import Normal
from baranov_server.sdk.kinds import Parts, Population
from baranov_server.sdk.scales import POSITIVE
from baranov_server.sdk.scope import Scope
from baranov_server.sdk.stock import Stock

_TYPICAL_F = 0.2
"""At the largest catch. It gives the biomass from which a fit starts."""


class BiomassPopulation(Population):
    """A population with no ages, recruits or M. Write `parameters` and `growth_rate`.

        log B[y+1] = log B[y] + g(B[y]) - F[y] + N(0, sd^2)
        C[y] = F[y] B[y] (exp(g - F) - 1) / (g - F)

    g is the growth rate, which holds through the year, as F does. So a stock is in equilibrium
    where g = F, and yields F B there. The biomass is reported as both `ssb` and `biomass`.
    """

    takes: ClassVar[frozenset[str]] = frozenset()

    @abstractmethod
    def parameters(self, scope: Scope, typical_biomass: float) -> Mapping[str, Array]:
        """Declare the parameters, and return them by name, for `growth_rate`.

        Each is one number, or one for each year; the future has their mean over `biology_years`.
        `typical_biomass` is a rough size of the stock, from its catches, for starting values.
        """

    @abstractmethod
    def growth_rate(self, biomass: Array, parameters: Mapping[str, Array]) -> Array:
        """g: surplus production over biomass, per year. Compute it element by element."""

    def first_biomass(self, scope: Scope, parameters: Mapping[str, Array]) -> Array | None:
        """The median biomass of the first year. By default there is none, and any is as likely."""
        return None

    def build(self, scope: Scope, parts: Parts) -> Stock:
        typical, guesses = scope.once("guess", lambda: _guess(scope, parts))
        own, zeros = self.parameters(scope, typical), numpy.zeros((len(scope.years), 1))
        fishing = {
            name: one.rate(scope.of(one), guesses[name]) for name, one in parts.fisheries.items()
        }
        log_biomass = scope.random_effect("log_biomass", numpy.log(typical))
        sd = scope.parameter("sd", 0.1, POSITIVE)
        stock = BiomassStock(
            ages=scope.ages,
            log_numbers=log_biomass,
            growth_rate=self.growth_rate,
            parameters={name: np.reshape(value, (-1, 1)) + zeros for name, value in own.items()},
            process_sd=sd + zeros,
            natural_mortality=zeros,
            fishing_mortality=fishing,
            weights=zeros + 1,
            catch_weights=dict.fromkeys(fishing, zeros + 1),
            landed={
                name: scope.by_year(one.landed, high=1, gaps=True)[:, None]
                for name, one in parts.fisheries.items()
            },
        )
        if (first := self.first_biomass(scope, own)) is not None:
            scope.process(log_biomass[:1], Normal(np.log(first) + zeros[:1], sd))
        scope.process(log_biomass[1:], Normal((log_biomass - stock.total_mortality)[:-1], sd))
        for name, values, definition in [
            ("ssb", stock.ssb, "Biomass at the start of the year"),
            ("fbar", stock.fbar, "F of all fisheries"),
            ("biomass", stock.biomass, "Biomass at the start of the year"),
            ("catch", stock.catch_weight(), "Predicted catch in weight"),
        ]:
            scope.report(name, values, definition, scale=POSITIVE)
        return stock


def _guess(scope: Scope, parts: Parts) -> tuple[float, dict[str, Floats]]:
    """A typical biomass, and each fishery's F at it. A year without a catch takes the mean one."""
    catches = {name: numpy.full(len(scope.years), numpy.nan) for name in parts.fisheries}
    for component in parts.observations:
        own_scope = scope.of(component)
        if (observed := component.rough_catch(own_scope)) is not None:
            named = getattr(component, "fishery", None) or own_scope.name.partition(".")[2]
            for name in [named] if named in catches else catches:
                catches[name][observed.rows] = observed.values.sum(axis=1)
    total = numpy.nansum(list(catches.values()), axis=0)
    if not total.any():
        raise scope.error("it needs a catch in weight, in a section `[catch.NAME]`")
    typical, usual = float(total.max()) / _TYPICAL_F, total[total > 0].mean()
    return typical, {
        name: numpy.clip(numpy.nan_to_num(own, nan=usual) / typical, 1e-4, None)[:, None]
        for name, own in catches.items()
    }
