import autograd.numpy as np

from baranov_server.sdk import POSITIVE, Array, Cohorts, Scale, Scope, StockRecruit


class Steepness(StockRecruit):
    """A Beverton-Holt curve, by unfished recruitment r0 and steepness h.

        R = 4 h r0 S / ((1 - h) B0 + (5 h - 1) S),    B0 = r0 times the unfished SSB per recruit

    h is the share of r0 that a fifth of B0 produces. The unfished SSB per recruit is for the mean
    biology of all years.
    """

    name = "steepness"

    def unfished_recruits(self, scope: Scope, cohorts: Cohorts) -> Array:
        return scope.parameter("r0", lambda: cohorts.typical()[1], POSITIVE)

    def log_curve(self, scope: Scope, ssb: Array, cohorts: Cohorts) -> Array:
        r0 = self.unfished_recruits(scope, cohorts)
        h = scope.parameter("steepness", 0.75, Scale(0.2, 1))
        b0 = r0 * cohorts.unfished_ssb_per_recruit
        return np.log(4 * h * r0 * ssb / ((1 - h) * b0 + (5 * h - 1) * ssb))
