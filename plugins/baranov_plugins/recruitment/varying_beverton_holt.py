import autograd.numpy as np

from baranov_server.sdk import POSITIVE, Array, Cohorts, Normal, Scope, Span, StockRecruit


class VaryingBevertonHolt(StockRecruit):
    """A Beverton-Holt curve whose slope at the origin follows a random walk.

        R[y] = alpha[y] S / (1 + beta S),    log alpha[y] = log alpha[y-1] + N(0, alpha_sd^2)

    Reference points take the slope of the last year.
    """

    name = "varying_beverton_holt"

    def log_expected(self, scope: Scope, ssb: Array, rows: Array, cohorts: Cohorts) -> Array:
        typical_ssb, typical = scope.once("typical", cohorts.typical)
        log_alpha = scope.random_effect("log_alpha", np.log(2 * typical / typical_ssb))[:, 0]
        alpha_sd = scope.parameter("alpha_sd", 0.1, POSITIVE)
        scope.process(log_alpha[1:], Normal(log_alpha[:-1], alpha_sd))
        scope.share("log_alpha", log_alpha[scope.years_in(Span("last 1"))][0])
        return log_alpha[rows] + self._log_shape(scope, ssb, cohorts)

    def log_curve(self, scope: Scope, ssb: Array, cohorts: Cohorts) -> Array:
        return scope.shared(scope.name, "log_alpha") + self._log_shape(scope, ssb, cohorts)

    def _log_shape(self, scope: Scope, ssb: Array, cohorts: Cohorts) -> Array:
        beta = scope.parameter("beta", lambda: 1 / cohorts.typical()[0], POSITIVE)
        return np.log(ssb) - np.log1p(beta * ssb)
