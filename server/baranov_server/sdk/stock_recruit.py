"""The base of recruitment models that follow a curve of spawning biomass."""

from abc import abstractmethod

import autograd.numpy as np
import numpy
from pydantic import NonNegativeInt

from baranov_server.sdk.arrays import Array
from baranov_server.sdk.distributions import Normal
from baranov_server.sdk.kinds import Recruitment
from baranov_server.sdk.labels import Span
from baranov_server.sdk.options import default
from baranov_server.sdk.scales import POSITIVE
from baranov_server.sdk.scope import Scope
from baranov_server.sdk.stock import Cohorts


class StockRecruit(Recruitment):
    """Recruitment that follows a curve of SSB, from the second year. Write `log_curve`.

    log R[y] = log curve(SSB[y - lag]) + N(0, sd^2)
    """

    lag: NonNegativeInt | None = None
    """Years from spawning to recruitment; the youngest age if not given."""
    years: Span = default("all")
    """The years of recruitment that follow the curve."""
    bias_correction: bool = False
    """Subtract sd^2 / 2, so that the curve is the mean and not the median."""

    @abstractmethod
    def log_curve(self, scope: Scope, ssb: Array, cohorts: Cohorts) -> Array:
        """The log recruitment for each of these SSBs, in no one year. Reference points use it."""

    def unfished_recruits(self, scope: Scope, cohorts: Cohorts) -> Array:
        """R0. Populations that begin from an unfished state need a curve that has it."""
        raise scope.error(f"this population needs a curve with R0, which `{self.name}` lacks")

    def lag_in(self, scope: Scope) -> int:
        """The years from spawning to recruitment in this model."""
        return int(scope.ages[0]) if self.lag is None else self.lag

    def sd(self, scope: Scope) -> Array:
        """The SD of log recruitment about the curve."""
        return scope.parameter("sd", 0.6, POSITIVE)

    def state(self, scope: Scope, cohorts: Cohorts) -> None:
        follows = scope.years_in(self.years, onward=True)[: len(cohorts.log_recruits)]
        # In a model, the first year's SSB stands in for those before it. Among data, nothing does.
        first = self.lag_in(scope) if cohorts.are_known else 1
        rows = numpy.flatnonzero(follows[first:]) + first
        spawners = cohorts.ssb[numpy.maximum(rows - self.lag_in(scope), 0)]
        expected, sd = self.log_expected(scope, spawners, rows, cohorts), self.sd(scope)
        if self.bias_correction:
            expected = expected - sd**2 / 2
        scope.process(cohorts.log_recruits[rows], Normal(expected + np.zeros(len(rows)), sd))

    def log_expected(self, scope: Scope, ssb: Array, rows: Array, cohorts: Cohorts) -> Array:
        """The curve in these rows of the model's years. Override it if it changes over time."""
        return self.log_curve(scope, ssb, cohorts)
