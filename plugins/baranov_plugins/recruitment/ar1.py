import autograd.numpy as np

from baranov_server.sdk import (
    CORRELATION,
    POSITIVE,
    Cohorts,
    Groups,
    Normal,
    Recruitment,
    Scope,
    default,
)


class AR1(Recruitment):
    """Autocorrelated recruitments about a median for each period.

        log R[y] = log median[period(y)] + r[y],    Cov(r[y], r[y-k]) = sd^2 correlation^k

    `sd` is the marginal standard deviation, and the first year is drawn from it.
    """

    name = "ar1"

    periods: Groups = default("all")
    """Years that share a median, such as ["to 1990", "1991+"]."""

    def state(self, scope: Scope, cohorts: Cohorts) -> None:
        log_recruits = cohorts.log_recruits
        periods = scope.year_groups(self.periods, scope.years[: len(cohorts.ssb)])
        mean = np.log(scope.parameter("median", lambda: np.exp(log_recruits), POSITIVE, by=periods))
        sd = scope.parameter("sd", 0.6, POSITIVE)
        rho = scope.parameter("correlation", 0.3, CORRELATION)
        expected = mean[1:] + rho * (log_recruits - mean)[:-1]
        scope.process(log_recruits[:1], Normal(mean[:1], sd))
        scope.process(log_recruits[1:], Normal(expected, sd * np.sqrt(1 - rho**2)))
