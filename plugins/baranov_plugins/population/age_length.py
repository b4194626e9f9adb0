from collections.abc import Mapping
from typing import ClassVar, Literal

import autograd.numpy as np
import numpy
from pydantic import Field, NonNegativeFloat, PositiveFloat

from baranov_plugins.by_sex import Males
from baranov_plugins.fishing_mortality.known_landings import KnownLandings, PerUnitF
from baranov_plugins.gear import sexes_of_classes
from baranov_plugins.population.age_length_stock import AgeLengthStock, FMeasure
from baranov_plugins.population.deviations import Deviations
from baranov_plugins.population.forward_curve import plain_curve
from baranov_plugins.population.forward_run import ForwardRun
from baranov_plugins.population.length_at_age import LengthAtAge, by_class
from baranov_plugins.population.length_biology import PopulationWithLengths, lower_edges
from baranov_plugins.population.reporting import report_series
from baranov_server.sdk import (
    POSITIVE,
    Array,
    Growth,
    LengthBins,
    Parts,
    Scope,
    Span,
    Stock,
    default,
)

_ANY_F = 100.0
_MEASURES = {
    "apical": "F of fully selected fish, summed over fisheries",
    "mean": "Mean F of ages {}",
    "survival": "F of ages {}, from the share of them that fishing spares",
    "harvest_rate": "Harvest rate: catch over the biomass of ages {} at the start of the year",
}


class AgeLength(PopulationWithLengths):
    """Numbers by sex and age, whose weight, fecundity and selectivity follow from their lengths.

        SSB[y] = sum over a of N[y, females, a] maturity[a] sum over l of key[a, l] eggs[l]
        R[y] = curve(SSB[y - lag]) exp(deviation[y] - b[y] sd^2 / 2)
        N[y+1, a+1] = N[y, a] exp(-M - sum over f of F[f, y] selectivity[f, a])

    The key is the spread of length at each age, which fishing does not change. The stock begins in
    equilibrium. The fisheries are `known_landings`, so F is worked out and is no parameter.
    """

    name = "age_length"
    usual_models: ClassVar[Mapping[str, str]] = {
        "recruitment": "steepness",
        "fishery": "known_landings",
    }

    sexes: Literal[1, 2] = 1
    female_share: float | None = Field(default=None, gt=0, le=1)
    """Of recruits; by default a half. With one sex it multiplies SSB, and by default is 1."""
    growth: Growth = default("von_bertalanffy")
    keys_per_year: int | None = Field(default=None, ge=1, le=366)
    """Hold lengths still within so many equal parts of the year, as samples see them."""
    male_mortality: Males = "same"
    """The males' M is the females'; or `male_m` at the first age and year; or the females' times
    exp(`male_m_offset`)."""
    deviations: Deviations = default({})
    """Of recruitment."""
    added_ssb: NonNegativeFloat = 0.0
    """Added to the SSB that the curve is given, in the years of the fit."""
    initial_recruits: Literal["r0", "curve"] = "r0"
    """Those of the first equilibrium: the unfished, or what the curve gives under the initial F."""
    catch_method: Literal["hybrid", "pope"] = "hybrid"
    """F acts all through the year; or the catch is taken at mid-year, and F is a harvest rate."""
    hybrid_steps: int = Field(default=4, ge=1, le=20)
    highest_f: PositiveFloat | None = None
    """The cap on each fishery's F in the fit. By default 3, or 0.9 for a harvest rate. In advice,
    no age has an F above 5, or a harvest rate above 0.95."""
    f_measure: FMeasure = "apical"
    """What `fbar` is, and so what reference points and options of F are in."""
    fbar_ages: Span = default("all")
    """The ages of any measure but "apical"."""

    def build(self, scope: Scope, parts: Parts) -> Stock:
        fisheries = {k: one for k, one in parts.fisheries.items() if isinstance(one, KnownLandings)}
        if len(fisheries) < len(parts.fisheries) or len(scope.ages) < 2:
            raise scope.error("this population needs `known_landings` fisheries, and two ages")
        curve, lengths = plain_curve(scope, parts, self.name), self._lengths(scope)
        if curve.lag_in(scope) == 0 and scope.ages[0] >= self.first_mature_age:
            raise scope.error("with a lag of 0, recruits cannot be mature", "first_mature_age")
        taken = {k: one.per_unit_f(scope.of(one), k, lengths) for k, one in fisheries.items()}
        unfished = self._unfished(scope, parts, lengths, taken)
        highest_f = self.highest_f or (0.9 if unfished.at_mid_year else 3.0)
        run = ForwardRun(scope, unfished, curve, fisheries, taken, highest_f)
        deviations, log_factors = self.deviations.state(scope, curve)
        first = run.initial_numbers(on_curve=self.initial_recruits == "curve")
        stock = run.fished(first, np.exp(log_factors), self.added_ssb, self.hybrid_steps)

        depletion = stock.ssb / run.unfished_ssb
        scope.share("deviations", deviations[-len(scope.years) :])
        scope.share("depletion", depletion)
        self._report(scope, stock, run)
        scope.report("depletion", depletion, "SSB relative to unfished", scale=POSITIVE)
        return stock

    def _lengths(self, scope: Scope) -> LengthAtAge:
        bins = LengthBins(lower_edges(scope, self.lengths, "lengths"))
        males = numpy.arange(self.sexes)[:, None] == 1
        weights = self.weights_at_length(scope, bins, self.sexes)
        lengths = LengthAtAge(
            self.growth, scope.of(self.growth), bins, males, weights, self.keys_per_year
        )
        scope.share("lengths", lengths)
        scope.share("growth", lengths.moments(0.0))
        scope.once("spread", lambda: _check_spread(scope, lengths))
        scope.warn_later(lambda: _outgrown(lengths))
        return lengths

    def _unfished(
        self, scope: Scope, parts: Parts, lengths: LengthAtAge, taken: dict[str, PerUnitF]
    ) -> AgeLengthStock:
        """The biology and the selectivities, with no fishing and no numbers yet."""
        ages, is_pope = numpy.tile(scope.ages, self.sexes), self.catch_method == "pope"
        zeros = np.zeros((len(scope.years), len(ages)))
        if self.f_measure == "apical" and "fbar_ages" in self.model_fields_set:
            scope.warn('`fbar_ages` was not used, since `f_measure` is "apical".')
        if self.sexes == 2 and self.female_share == 1:
            raise scope.error("with two sexes this must be below 1", "female_share")
        share = self.female_share or 1 / self.sexes
        spawned = self.spawned_at_length(scope, lengths.bins) * ~lengths.males
        per_female = by_class(lengths.mean_at_age(spawned[:, None], 0.0))
        mature = numpy.tile(self.mature_at_age(scope), self.sexes)
        return AgeLengthStock(
            ages=ages,
            sexes=sexes_of_classes(self.sexes, len(scope.ages)),
            plus_group=scope.plus_group,
            recruit_shares=(share, 1 - share) if self.sexes == 2 else (1.0,),
            at_mid_year=is_pope,
            highest_fbar=_ANY_F,  # the stock's `highest_class_f` is what binds
            f_measure=self.f_measure,
            fbar_classes=numpy.tile(scope.ages_in(self.fbar_ages), self.sexes),
            log_numbers=zeros,
            natural_mortality=self._natural_mortality(scope, parts),
            fishing_mortality=dict.fromkeys(taken, zeros),
            weights=zeros + by_class(lengths.mean_at_age(lengths.weights[:, None], 0.0)),
            fecundity=mature * per_female * (share if self.sexes == 1 else 1),
            selected={name: one.dead for name, one in taken.items()},
            catch_weights={name: one.weights for name, one in taken.items()},
            landed={name: one.landed for name, one in taken.items()},
            landed_by_weight={name: one.landed_by_weight for name, one in taken.items()},
        )

    def _natural_mortality(self, scope: Scope, parts: Parts) -> Array:
        females = males = parts.natural_mortality.rate(scope.of(parts.natural_mortality))
        if self.sexes == 1:
            if self.male_mortality != "same":
                raise scope.error("this population has one sex", "male_mortality")
            return females
        if self.male_mortality == "own":
            own = scope.parameter("male_m", lambda: females[0, 0], POSITIVE)
            males = females * (own / females[0, 0])
        elif self.male_mortality == "offset":
            males = females * np.exp(scope.parameter("male_m_offset", 0.0))
        return np.hstack([females, males])

    def _report(self, scope: Scope, stock: AgeLengthStock, run: ForwardRun) -> None:
        ages = scope.ages[scope.ages_in(self.fbar_ages)]
        what = "Eggs" if self.fecundity else "Biomass"
        definitions = {
            "ssb": f"{what} of mature females at the start of the year",
            "fbar": _MEASURES[self.f_measure].format(f"{ages[0]}-{ages[-1]}"),
            "mbar": "M",
        }
        if stock.at_mid_year and self.f_measure in ("apical", "mean"):
            definitions["fbar"] = (
                definitions["fbar"].removeprefix("Mean ").replace("F", "Harvest rate", 1)
            )
        mbar, fished = stock.natural_mortality[:, len(scope.ages) - 1], run.catches.any(axis=1)
        report_series(scope, stock, mbar, definitions, fished, at_r0=int(scope.years[-1]))


def _check_spread(scope: Scope, lengths: LengthAtAge) -> None:
    if ages := scope.ages[(lengths.moments(0.5)[1] <= 0).any(axis=0)].tolist():
        message = f"the SD of length at age {ages[0]} is not above zero. Look at its spreads"
        raise scope.error(message, "growth")


def _outgrown(lengths: LengthAtAge) -> list[str]:
    """Fish beyond the last bin count as being in it, and so weigh too little."""
    mean, sd = lengths.moments(0.5)
    end = lengths.bins.edges[-1] + lengths.bins.widths[-1]
    warning = (
        f"population: the oldest fish have a mean length of {mean.max():.3g}, and the bins end at "
        f"{end:g}. Longer fish count as being in the last bin, so they weigh too little. Extend "
        "`lengths`."
    )
    return [warning] if (mean + sd / 2 > end).any() else []
