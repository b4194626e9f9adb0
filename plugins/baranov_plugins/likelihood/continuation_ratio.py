from dataclasses import replace

import autograd.numpy as np
import numpy
from pydantic import PositiveFloat

from baranov_plugins.likelihood.amounts import LikelihoodOfAmounts
from baranov_server.sdk import (
    POSITIVE,
    Array,
    Correlation,
    Groups,
    Normal,
    Observations,
    Scope,
    default,
)


class ContinuationRatio(LikelihoodOfAmounts):
    """Proportions at age only, as continuation-ratio logits. Fit the total in another section.

        X[a] = log(C[a] / sum of C over older ages),    observed X = predicted X + N(0, sd[a]^2)

    A logit is missing where its own age or an older one is.
    """

    name = "continuation_ratio"

    sd_groups: Groups = default("all")
    """Ages, up to the last but one, that share an SD."""
    correlation: Correlation = default("independent")
    """Of the logits, across ages within a year."""
    zero_value: PositiveFloat | None = None
    """What replaces a zero. The smallest positive observation if not given."""

    def state_proportions(self, scope: Scope, observed: Observations, log_predicted: Array) -> None:
        self.state(scope, self.rescaled(observed), log_predicted)

    def state(self, scope: Scope, observed: Observations, log_predicted: Array) -> None:
        if observed.ages is None or len(observed.ages) < 2:
            raise scope.error("proportions need two ages or more", "likelihood")
        ages, values = observed.ages[:-1], observed.values
        smallest = self.value_for_zeros(scope, observed)
        complete = numpy.isfinite(values[:, ::-1].cumsum(axis=1))[:, ::-1]
        usable = complete & complete[:, -2:-1] & (values > 0).any(axis=1, keepdims=True)
        scope.account(observed.cells(numpy.isfinite(values) & ~usable), "no logit", used=False)
        if len(lost := observed.years[((values > 0) & ~usable).any(axis=1)]):
            scope.warn(
                f"some ages of {len(lost)} years, from {lost[0]}, were left out, since an older "
                "one is empty. Write 0 for an age at which no fish were found."
            )
        replaced = observed.cells(usable & (values == 0))
        scope.account(replaced, f"zero, replaced by {smallest:g}", used=True)
        logs = numpy.log(numpy.where(usable, numpy.where(values == 0, smallest, values), numpy.nan))

        logits = replace(observed, values=_logits(logs), ages=ages, plus_group=False, scale="logit")
        sd = scope.parameter("sd", 0.4, POSITIVE, by=scope.age_groups(self.sd_groups, ages))
        correlation = self.correlation.conditionals(scope, ages, observed.years)
        scope.observe(logits, Normal(_logits(log_predicted), sd, correlation))


def _logits(logs: Array) -> Array:
    older = [logs[:, -1:]]
    for column in range(logs.shape[1] - 2, 0, -1):
        older.insert(0, np.logaddexp(older[0], logs[:, column : column + 1]))
    return logs[:, :-1] - np.concatenate(older, axis=1)
