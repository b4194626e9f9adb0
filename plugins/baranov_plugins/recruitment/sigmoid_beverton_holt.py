import autograd.numpy as np

from baranov_server.sdk import POSITIVE, Array, Cohorts, Scope, StockRecruit


class SigmoidBevertonHolt(StockRecruit):
    """A Beverton-Holt curve with depensation where the shape is above 1.

        R = maximum / (1 + (half_ssb / S)^shape)

    S is the SSB `lag` years earlier. From the second year, log R scatters about the log of the
    curve with standard deviation `sd`.
    """

    name = "sigmoid_beverton_holt"

    def log_curve(self, scope: Scope, ssb: Array, cohorts: Cohorts) -> Array:
        typical_ssb, typical = scope.once("typical", cohorts.typical)
        maximum = scope.parameter("maximum", 2 * typical, POSITIVE)
        half_ssb = scope.parameter("half_ssb", typical_ssb, POSITIVE)
        shape = scope.parameter("shape", 1.0, POSITIVE)
        return np.log(maximum) - np.logaddexp(0.0, shape * (np.log(half_ssb) - np.log(ssb)))
