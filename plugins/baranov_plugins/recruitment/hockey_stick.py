import autograd.numpy as np
from pydantic import PositiveFloat

from baranov_server.sdk import POSITIVE, Array, Cohorts, Scope, StockRecruit


class HockeyStick(StockRecruit):
    """Recruitment in proportion to biomass up to a breakpoint, and level above it.

        R = maximum min(1, S / breakpoint)

    The corner is rounded, since the Laplace approximation needs a smooth curve: with
    x = log(S / breakpoint), log R = log maximum + (x - sqrt(x^2 + rounding^2)) / 2.

    S is the SSB `lag` years earlier. From the second year, log R scatters about the log of the
    curve with standard deviation `sd`.
    """

    name = "hockey_stick"

    rounding: PositiveFloat = 0.1
    """The width of the corner, on the log scale."""

    def log_curve(self, scope: Scope, ssb: Array, cohorts: Cohorts) -> Array:
        typical_ssb, typical = scope.once("typical", cohorts.typical)
        maximum = scope.parameter("maximum", typical, POSITIVE)
        # With no data below it, the breakpoint can run down until it rounds to zero.
        x = np.log(ssb) - np.log(scope.parameter("breakpoint", typical_ssb, POSITIVE) + 1e-100)
        return np.log(maximum) + (x - np.sqrt(x**2 + self.rounding**2)) / 2
