"""A change in the area that a survey covers."""

import autograd.numpy as np
import numpy

from baranov_server.sdk import (
    POSITIVE,
    Array,
    Groups,
    Normal,
    Observations,
    Options,
    Scope,
    Source,
    Span,
    default,
)


class Coverage(Options):
    """Years in which the index can be computed for both areas measure the change:

        log(current / initial) = log coverage[a] + N(0, coverage_sd^2)

    In the years of the initial area, the predicted index is divided by coverage[a].
    """

    years: Span
    """The years in which the survey's data are for the initial area."""
    ages: Span = default("all")
    """The ages that the change affects. A younger plus group takes its first age's ratio."""
    current: Source
    """The index for the current area, in the years that have both."""
    initial: Source
    """The index for the initial area, in those years."""

    def log_change(self, scope: Scope, observed: Observations) -> Array:
        """What to subtract from the predicted log index."""
        assert observed.ages is not None
        columns = observed.ages - scope.ages[0]
        affected = scope.ages_in(self.ages)[columns]
        current = scope.numbers_by_age(self.current, gaps=True)
        initial = scope.numbers_by_age(self.initial, gaps=True)
        ratios = (current / numpy.where(initial > 0, initial, numpy.nan))[:, columns[affected]]
        rows = numpy.arange(len(scope.years))
        both = Observations(ratios, scope.years, rows, observed.ages[affected])
        measured = np.any(np.isfinite(ratios), axis=1) & scope.years_in(Span("all"))
        both = both.in_years(measured).log()

        by = scope.age_groups(Groups("each"), both.ages).placed(affected)
        log_coverage = np.log(scope.parameter("coverage", 1.0, POSITIVE, by=by, elsewhere=1.0))
        sd = scope.parameter("coverage_sd", 0.2, POSITIVE)
        expected = log_coverage[affected] + numpy.zeros(both.values.shape)
        scope.observe(both, Normal(expected, sd), part="coverage")
        return scope.years_in(self.years)[observed.rows, None] * log_coverage
