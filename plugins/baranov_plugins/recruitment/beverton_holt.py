import autograd.numpy as np

from baranov_server.sdk import POSITIVE, Array, Cohorts, Scope, StockRecruit


class BevertonHolt(StockRecruit):
    """Recruitment that levels off at alpha / beta.

        R = alpha S / (1 + beta S)

    S is the SSB `lag` years earlier. From the second year, log R scatters about the log of the
    curve with standard deviation `sd`.
    """

    name = "beverton_holt"

    def log_curve(self, scope: Scope, ssb: Array, cohorts: Cohorts) -> Array:
        typical_ssb, typical = scope.once("typical", cohorts.typical)
        alpha = scope.parameter("alpha", 2 * typical / typical_ssb, POSITIVE)
        beta = scope.parameter("beta", 1 / typical_ssb, POSITIVE)
        return np.log(alpha) + np.log(ssb) - np.log1p(beta * ssb)
