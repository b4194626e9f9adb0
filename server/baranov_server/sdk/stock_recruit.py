"""The base of recruitment models that follow a curve of spawning biomass."""

from abc import abstractmethod

import autograd.numpy as np
import numpy
from pydantic import NonNegativeInt

from baranov_server.sdk.arrays import Array
from baranov_server.sdk.distributions import Normal
from baranov_server.sdk.kinds import Recruitment
from baranov_server.sdk.scales import POSITIVE
from baranov_server.sdk.scope import Scope
from baranov_server.sdk.stock import Cohorts


class StockRecruit(Recruitment):
    """log R[y] = log curve(SSB[y - lag]) + N(0, sd^2), from the second year."""

    lag: NonNegativeInt | None = None
    """Years from spawning to recruitment; the youngest age if not given."""

    @abstractmethod
    def log_curve(self, scope: Scope, ssb: Array, typical_ssb: float, typical: float) -> Array:
        """Log median recruitment. A typical SSB and recruitment are given for starting values."""

    def state(self, scope: Scope, cohorts: Cohorts) -> None:
        lag = scope.ages[0] if self.lag is None else self.lag
        # The first year's SSB stands in for those before the model begins.
        spawned_in = numpy.maximum(numpy.arange(1, len(scope.years)) - lag, 0)
        typical = scope.once(
            "typical", lambda: (np.median(cohorts.ssb), np.exp(np.mean(cohorts.log_recruits)))
        )
        expected = self.log_curve(scope, cohorts.ssb[spawned_in], *typical)
        sd = scope.parameter("sd", 0.6, POSITIVE)
        scope.process(cohorts.log_recruits[1:], Normal(expected, sd))
