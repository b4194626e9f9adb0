from typing import Self

import autograd.numpy as np
from pydantic import PositiveFloat, model_validator

from baranov_server.sdk import Array, Catchability, Normal, Observations, Prior, Scope, Source


class ClosedForm(Catchability):
    """One q, computed and not searched for: the weighted mean of the log ratios.

        log q = sum of w log(index / available) / sum of w,    w = 1 / cv

    The weights are iSCAM's, 1 / cv and not 1 / cv^2. A prior is evaluated at the computed q.
    Since q uses every year's index, residuals are not strictly one step ahead. Its limits hold
    the uncertainty of the stock alone, and are narrower than those of an estimated q.
    """

    name = "closed_form"

    cv: Source | None = None
    """By year. Without it the weights are equal."""
    by_precision: bool = False
    """Weight by 1 / sd^2 of the likelihood `lognormal_se`, which gives the q that fits best."""
    prior_median: PositiveFloat | None = None
    """Of a lognormal prior on q."""
    prior_log_sd: PositiveFloat | None = None
    """Of that prior."""
    prior: Prior | None = None
    """A prior on q of any other family, written as in `[parameters]`."""

    @model_validator(mode="after")
    def _whole_prior(self) -> Self:
        if (self.prior_median is None) != (self.prior_log_sd is None):
            raise ValueError("a prior needs both `prior_median` and `prior_log_sd`")
        if self.prior and self.prior_median:
            raise ValueError("give `prior` or `prior_median`, not both")
        if self.prior and self.prior.bounded and self.prior.alpha is None:
            raise ValueError("a q that is computed cannot be held within a flat prior")
        if self.by_precision and self.cv is not None:
            raise ValueError("give `cv` or `by_precision`, not both")
        return self

    def log_q(self, scope: Scope, observed: Observations, log_available: Array) -> Array:
        logs, fitted = scope.tape_inputs(observed.log())
        weights = 1.0 * fitted
        if self.cv is not None:
            weights = weights / scope.by_year(self.cv, low=1e-12, gaps=True)[observed.rows, None]
        if np.any(np.isnan(weights[fitted])):
            raise scope.error("an observation has no CV", "catchability.cv")
        if self.by_precision:
            weights = weights / scope.shared(scope.name, "likelihood `lognormal_se`") ** 2
        weights = weights[fitted] / np.sum(weights[fitted])
        log_q = np.sum(weights * (logs - log_available)[fitted])
        if self.prior_median is not None:
            scope.prior("q", log_q, Normal(np.log(self.prior_median), self.prior_log_sd))
        if self.prior is not None:
            scope.penalty("q", -self.prior.log_density(np.exp(log_q)))
        return log_q
