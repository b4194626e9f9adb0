import autograd.numpy as np

from baranov_plugins.population.age_stock import one_year_older
from baranov_plugins.population.at_age import PopulationAtAge
from baranov_plugins.population.cohort_analysis import cohort_analysis, rough_catch
from baranov_server.sdk import POSITIVE, Array, Floats, Groups, Normal, Parts, Scope, Stock, default


class AgeStructured(PopulationAtAge):
    """Numbers at age, thinned by Z = F + M.

        log N[y, a] = log N[y-1, a-1] - Z[y-1, a-1] + N(0, sd[a]^2)
        SSB[y] = sum over a of N exp(-pf F - pm M) maturity weight

    A plus group also keeps its own survivors. There is no bias correction. With survival noise,
    the first year's numbers are random effects with a flat density; without it, parameters.
    """

    name = "age_structured"

    survival_noise: bool = True
    """Whether survival has the normal term."""
    sd_groups: Groups = default("all")
    """Ages, from the second on, that share the SD of the survival noise."""

    def build(self, scope: Scope, parts: Parts) -> Stock:
        if len(scope.ages) < 2:
            raise scope.error("this population needs at least two ages")
        natural = parts.natural_mortality.rate(scope.of(parts.natural_mortality))
        log_n, f = scope.once("guess", lambda: cohort_analysis(rough_catch(scope, parts), natural))
        fishing = {
            name: fishery.rate(scope.of(fishery), f / len(parts.fisheries))
            for name, fishery in parts.fisheries.items()
        }
        dynamics = self._with_noise if self.survival_noise else self._without_noise
        log_numbers, sd = dynamics(scope, log_n, natural + sum(fishing.values()))
        return self.finish(scope, parts, log_numbers, natural, fishing, sd)

    def _with_noise(self, scope: Scope, guess: Floats, total: Array) -> tuple[Array, Array]:
        log_numbers = scope.random_effect("log_numbers", guess, [f"age {a}" for a in scope.ages])
        groups = scope.age_groups(self.sd_groups, scope.ages[1:])
        sd = scope.parameter("sd", 0.2, POSITIVE, by=groups)
        survivors = one_year_older(log_numbers[:-1] - total[:-1], scope.plus_group)
        scope.process(log_numbers[1:, 1:], Normal(survivors, sd))
        return log_numbers, sd

    def _without_noise(self, scope: Scope, guess: Floats, total: Array) -> tuple[Array, float]:
        if "sd_groups" in self.model_fields_set:
            raise scope.error("this has no effect without survival noise", "sd_groups")
        log_recruits = scope.random_effect("log_recruits", guess[:, :1])
        each = scope.age_groups(Groups("each"), scope.ages[1:])
        older = np.log(scope.parameter("initial_numbers", np.exp(guess[0, 1:]), POSITIVE, by=each))
        rows = []
        for year in range(len(scope.years)):
            rows.append(np.concatenate([log_recruits[year], older]))
            older = one_year_older(rows[-1] - total[year], scope.plus_group)
        return np.reshape(np.concatenate(rows), guess.shape), 0.0
