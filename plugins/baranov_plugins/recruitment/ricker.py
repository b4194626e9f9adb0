import autograd.numpy as np

from baranov_server.sdk import POSITIVE, Array, Cohorts, Scope, StockRecruit


class Ricker(StockRecruit):
    """Recruitment that falls again at high biomass.

        R = alpha S exp(-beta S)

    S is the SSB `lag` years earlier. From the second year, log R scatters about the log of the
    curve with standard deviation `sd`.
    """

    name = "ricker"

    def log_curve(self, scope: Scope, ssb: Array, cohorts: Cohorts) -> Array:
        typical_ssb, typical = scope.once("typical", cohorts.typical)
        alpha = scope.parameter("alpha", np.e * typical / typical_ssb, POSITIVE)
        beta = scope.parameter("beta", 1 / typical_ssb, POSITIVE)
        return np.log(alpha) + np.log(ssb) - beta * ssb
