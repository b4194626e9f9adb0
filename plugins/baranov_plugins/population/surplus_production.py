from collections.abc import Mapping
from typing import Literal

import autograd.numpy as np

from baranov_server.sdk import (
    POSITIVE,
    Array,
    BiomassPopulation,
    Parts,
    Scope,
    Stock,
    mean_survival,
)


class SurplusProduction(BiomassPopulation):
    """A state-space surplus-production model, for a stock with only catches and indices.

        log B[y+1] = log B[y] + g[y] - F[y] + N(0, sd^2)
        g[y] = r (1 - (B[y] / K)^(n - 1)) / (n - 1)
        C[y] = F[y] B[y] (exp(g[y] - F[y]) - 1) / (g[y] - F[y])
        log B[first] = log(initial_depletion K) + N(0, sd^2)

    K is `carrying_capacity`. Schaefer's n is 2. Fox's is 1, where g = r log(K / B). Pella and
    Tomlinson's is the parameter `n`. FMSY is r / n, and BMSY is K n^(1 / (1 - n)).

    The spec has no `ages`, `[recruitment]` or `[natural_mortality]`. A catch is a `catch_total` and
    a survey an `index` of biomass, unless they name another model. The biomass is reported as both
    `ssb` and `biomass`. Such data seldom tell apart all of the SDs, `r`, `n` and
    `initial_depletion`: fix some, or give them priors. An index at `timing` t follows
    B exp(t (g - F)). F is by default a random walk, and a fishery's `years` close it.
    """

    name = "surplus_production"

    curve: Literal["schaefer", "fox", "pella_tomlinson"] = "schaefer"
    """The shape of surplus production against biomass."""

    def parameters(self, scope: Scope, typical_biomass: float) -> Mapping[str, Array]:
        fixed_n = {"schaefer": 2.0, "fox": 1.0}.get(self.curve)
        return {
            "r": scope.parameter("r", 0.4, POSITIVE),
            "K": scope.parameter("carrying_capacity", 1.5 * typical_biomass, POSITIVE),
            "n": fixed_n or scope.parameter("n", 2.0, POSITIVE),
        }

    def growth_rate(self, biomass: Array, parameters: Mapping[str, Array]) -> Array:
        room = np.log(parameters["K"]) - np.log(biomass)
        return parameters["r"] * room * mean_survival((parameters["n"] - 1) * room)

    def first_biomass(self, scope: Scope, parameters: Mapping[str, Array]) -> Array:
        return parameters["K"] * scope.parameter("initial_depletion", 0.7, POSITIVE)

    def build(self, scope: Scope, parts: Parts) -> Stock:
        stock = super().build(scope, parts)
        depletion = stock.ssb / scope.parameter("carrying_capacity", 1.0, POSITIVE)
        scope.report("depletion", depletion, "Biomass relative to unfished", scale=POSITIVE)
        return stock
