import autograd.numpy as np

from baranov_server.sdk import POSITIVE, Array, Scope, StockRecruit


class BevertonHolt(StockRecruit):
    """Recruitment that levels off at alpha / beta.

        R = alpha S / (1 + beta S)

    S is the SSB `lag` years earlier. From the second year, log R scatters about the log of the
    curve with standard deviation `sd`, without bias correction.
    """

    name = "beverton_holt"

    def log_curve(self, scope: Scope, ssb: Array, typical_ssb: float, typical: float) -> Array:
        alpha = scope.parameter("alpha", 2 * typical / typical_ssb, POSITIVE)
        beta = scope.parameter("beta", 1 / typical_ssb, POSITIVE)
        return np.log(alpha) + np.log(ssb) - np.log1p(beta * ssb)
