import autograd.numpy as np
from pydantic import NonNegativeFloat

from baranov_plugins.population.at_age import PopulationAtAge
from baranov_server.sdk import Normal, Parts, Scope, Source, Stock


class Given(PopulationAtAge):
    """Numbers at age from a table, as an operating model that needs no data.

    Only the recruitment model is fitted, to the table's recruits and SSB. The future follows the
    equations of `age_structured`.

        log N[last year, a] = log table + N(0, last_year_sd^2)
    """

    name = "given"

    numbers: Source
    """At the start of each year."""
    survival_sd: NonNegativeFloat = 0.0
    """Of the survival noise in the future."""
    last_year_sd: NonNegativeFloat = 0.0
    """The uncertainty of the last year's numbers, from the second age on."""

    def build(self, scope: Scope, parts: Parts) -> Stock:
        log_numbers = np.log(scope.numbers_by_age(self.numbers, low=1e-300))
        if self.last_year_sd:
            labels = [f"age {age}" for age in scope.ages[1:]]
            error = scope.random_effect("error", 0.0, labels, scope.years[-1:])
            scope.process(error, Normal(np.zeros(error.shape), self.last_year_sd))
            last = log_numbers[-1:] + np.hstack([np.zeros((1, 1)), error])
            log_numbers = np.vstack([log_numbers[:-1], last])
        natural = parts.natural_mortality.rate(scope.of(parts.natural_mortality))
        guess = np.full(log_numbers.shape, 0.2)
        fishing = {name: one.rate(scope.of(one), guess) for name, one in parts.fisheries.items()}
        return self.finish(scope, parts, log_numbers, natural, fishing, self.survival_sd)
