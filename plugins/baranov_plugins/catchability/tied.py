import math
from typing import Self

import autograd.numpy as np
import numpy
from pydantic import model_validator

from baranov_plugins.catchability.by_age import ratios
from baranov_server.sdk import (
    POSITIVE,
    Array,
    Catchability,
    Floats,
    Groups,
    Integers,
    Observations,
    Scope,
    Source,
    Span,
    default,
)


class Tied(Catchability):
    """At some ages, q is another survey's q times a known factor.

        log q[a] = log q_other[a] + offset[a]

    The offset is given, or is the median log ratio of two tables over years that have both.
    """

    name = "tied"

    to: str
    """The other section, such as "survey.rv_combined". Its catchability must be `by_age`."""
    ages: Span
    """The ages that are tied."""
    groups: Groups = default("each")
    """Among the other ages, those that share a q of their own."""
    offset: Source = default(0)
    """One number, or one for each of the model's ages."""
    compare: tuple[Source, Source] | None = None
    """This survey's table and the other's, from which to compute the offset."""
    compare_years: Span = default("all")
    """The years over which the tables are compared."""

    @model_validator(mode="after")
    def _one_offset(self) -> Self:
        if {"offset", "compare"} <= self.model_fields_set:
            raise ValueError("give `offset` or `compare`, not both")
        return self

    def log_q(self, scope: Scope, observed: Observations, log_available: Array) -> Array:
        other_ages, other_log_q = scope.shared(self.to, "catchability")
        if observed.ages is None or other_ages is None:
            raise scope.error("both surveys need ages", "catchability")
        tied = scope.ages_in(self.ages)[observed.ages - scope.ages[0]]
        ages = observed.ages[tied]
        if not numpy.isin(ages, other_ages).all() or len(ages) == 0:
            message = f"both this survey and `{self.to}` need these ages"
            raise scope.error(message, "catchability.ages")
        offset = scope.once("offset", lambda: self._offset(scope, ages))
        borrowed = other_log_q[numpy.searchsorted(other_ages, ages)] + offset

        own = scope.age_groups(self.groups, observed.ages[~tied]).placed(~tied)
        q = scope.parameter(
            "q", lambda: ratios(observed, log_available), POSITIVE, by=own, elsewhere=1.0
        )
        return np.where(tied, borrowed[numpy.cumsum(tied) - 1], np.log(q))

    def _offset(self, scope: Scope, ages: Integers) -> Floats:
        if self.compare is None:
            offsets = scope.by_age(self.offset, low=-math.inf)[:, ages - scope.ages[0]]
            if not numpy.allclose(offsets, offsets[0]):
                raise scope.error("this must be the same in every year", "catchability.offset")
            return numpy.asarray(offsets[0])
        # The tables are read whole, so that a peel takes years off their ends and not the window's.
        scope.years_in(self.compare_years)  # refuses years outside the model
        whole = [scope.observed_by_age(t, Span("all"), Span(ages.tolist())) for t in self.compare]
        real = (one.in_years(scope.are_real(one)) for one in whole)
        this, other = (one.in_years(self.compare_years.contains(one.years)).log() for one in real)
        _, in_this, in_other = numpy.intersect1d(this.years, other.years, return_indices=True)
        log_ratios = this.values[in_this] - other.values[in_other]
        if (lacking := ~numpy.isfinite(log_ratios).any(axis=0)).any():
            message = f"no year has both tables above zero at age {ages[lacking][0]}"
            raise scope.error(message, "catchability.compare")
        return numpy.asarray(numpy.nanmedian(log_ratios, axis=0))
