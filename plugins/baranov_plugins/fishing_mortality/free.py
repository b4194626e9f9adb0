import autograd.numpy as np
from pydantic import PositiveFloat

from baranov_plugins.selectivity.shared import shared_selectivity
from baranov_server.sdk import (
    POSITIVE,
    Array,
    FishingMortality,
    Floats,
    Grouping,
    Normal,
    Scope,
    Selectivity,
    Span,
    default,
)


class Free(FishingMortality):
    """A parameter for each year's F, with a weak penalty on their mean.

        F[y, a] = f[y] selectivity[a],    mean of log f ~ N(log typical_f, typical_f_log_sd^2)

    In the population `delay_difference`, a year with a catch of 0 has an F of exactly zero.
    """

    name = "free"

    selectivity: Selectivity | None = None
    """All ages are fully selected if this is not given."""
    typical_f: PositiveFloat = 0.2
    """The centre of the penalty."""
    typical_f_log_sd: PositiveFloat = 4.0
    """The width of the penalty."""
    years: Span = default("all")
    """The years of the fishery. F is exactly zero in the others."""

    def rate(self, scope: Scope, guess: Floats) -> Array:
        start, labels = np.max(guess, axis=1), tuple(f"year {year}" for year in scope.years)
        fished = (start > 0) & scope.years_in(self.years, onward=True)
        years = Grouping(np.arange(len(start)), labels).only(fished)
        f = scope.parameter("f", start, POSITIVE, by=years)
        if years.labels:
            weak = Normal(np.log(self.typical_f), self.typical_f_log_sd)
            scope.penalty("mean_f", -weak.log_density(np.mean(np.log(f[fished]))))
        if self.selectivity is None:
            return np.outer(f, np.ones(len(scope.ages)))
        return np.outer(f, shared_selectivity(scope, self.selectivity, scope.ages))
