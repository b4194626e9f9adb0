import autograd.numpy as np

from baranov_plugins.population.at_age import PopulationAtAge
from baranov_plugins.population.cohort_analysis import cohort_analysis, rough_catch
from baranov_server.sdk import (
    POSITIVE,
    Array,
    Cohorts,
    Floats,
    Groups,
    Normal,
    Parts,
    Scope,
    Source,
    Stock,
    default,
)


class AgeStructured(PopulationAtAge):
    """Numbers at age, thinned by Z = F + M.

        log N[y, a] = log N[y-1, a-1] - Z[y-1, a-1] + N(0, sd[a]^2)
        SSB[y] = sum over a of N exp(-pf F - pm M) maturity weight

    A plus group also keeps its own survivors. There is no bias correction. With survival noise,
    the first year's numbers are random effects with a flat density; without it, parameters.
    """

    name = "age_structured"

    weights: Source
    """Mean weight of a fish in the stock."""
    f_before_spawning: Source = default(0)
    """pf, the share of the year's F that acts before spawning."""
    m_before_spawning: Source = default(0)
    """pm, the same for M."""
    survival_noise: bool = True
    sd_groups: Groups = default("all")
    """Ages, from the second on, that share the SD of the survival noise."""

    def build(self, scope: Scope, parts: Parts) -> Stock:
        if len(scope.ages) < 2:
            raise scope.error("this population needs at least two ages")
        weights, maturity = scope.by_age(self.weights), scope.by_age(self.maturity, high=1)
        pf = scope.by_age(self.f_before_spawning, high=1)
        pm = scope.by_age(self.m_before_spawning, high=1)
        natural = parts.natural_mortality.rate(scope.of(parts.natural_mortality))
        log_n, f = scope.once("guess", lambda: cohort_analysis(rough_catch(scope, parts), natural))
        by_fishery = {
            name: fishery.rate(scope.of(fishery), f / len(parts.fisheries))
            for name, fishery in parts.fisheries.items()
        }
        fishing = sum(by_fishery.values())
        dynamics = self._with_noise if self.survival_noise else self._without_noise
        log_numbers = dynamics(scope, log_n, fishing + natural)
        ssb = np.sum(
            np.exp(log_numbers - pf * fishing - pm * natural) * (maturity * weights), axis=1
        )
        cohorts = Cohorts(log_recruits=log_numbers[:, 0], ssb=ssb)
        parts.recruitment.state(scope.of(parts.recruitment), cohorts)
        stock = Stock(
            ages=scope.ages,
            log_numbers=log_numbers,
            natural_mortality=natural,
            fishing_mortality=by_fishery,
            weights=weights,
            catch_weights={
                name: scope.by_age(fishery.weights, gaps=True) if fishery.weights else np.nan * f
                for name, fishery in parts.fisheries.items()
            },
            ssb=ssb,
            fbar=self.mean_rate(scope, fishing, log_numbers),
        )
        self.report(scope, stock, "at spawning" if np.any(pf + pm) else "at the start of the year")
        return stock

    def _with_noise(self, scope: Scope, guess: Floats, total: Array) -> Array:
        log_numbers = scope.random_effect("log_numbers", guess, [f"age {a}" for a in scope.ages])
        sd = scope.parameter(
            "sd", 0.2, POSITIVE, by=scope.age_groups(self.sd_groups, scope.ages[1:])
        )
        survivors = _one_year_older(log_numbers[:-1] - total[:-1], scope.plus_group)
        scope.process(log_numbers[1:, 1:], Normal(survivors, sd))
        return log_numbers

    def _without_noise(self, scope: Scope, guess: Floats, total: Array) -> Array:
        if "sd_groups" in self.model_fields_set:
            raise scope.error("this has no effect without survival noise", "sd_groups")
        log_recruits = scope.random_effect("log_recruits", guess[:, :1])
        each = scope.age_groups(Groups("each"), scope.ages[1:])
        older = np.log(scope.parameter("initial_numbers", np.exp(guess[0, 1:]), POSITIVE, by=each))
        rows = []
        for year in range(len(scope.years)):
            rows.append(np.concatenate([log_recruits[year], older]))
            older = _one_year_older(rows[-1] - total[year], scope.plus_group)
        return np.reshape(np.concatenate(rows), guess.shape)


def _one_year_older(log_survivors: Array, plus_group: bool) -> Array:
    """From the survivors of all ages, next year's numbers from the second age on."""
    if not plus_group:
        return log_survivors[..., :-1]
    oldest = np.logaddexp(log_survivors[..., -2:-1], log_survivors[..., -1:])
    return np.concatenate([log_survivors[..., :-2], oldest], axis=-1)
