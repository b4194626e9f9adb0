"""The base of likelihoods that depend on their data's scale, and their form for proportions."""

from dataclasses import replace

import autograd.numpy as np
import numpy
from pydantic import PositiveFloat

from baranov_server.sdk import Array, Likelihood, Observations, Scope


class LikelihoodOfAmounts(Likelihood):
    zero_value: PositiveFloat | None = None

    def state_proportions(self, scope: Scope, observed: Observations, log_predicted: Array) -> None:
        """As `state`, but for data of which only each year's proportions count."""
        observed = self.rescaled(observed)
        given = numpy.isfinite(observed.values)
        given |= ~given.any(axis=1, keepdims=True)
        totals = numpy.nansum(observed.values, axis=1, keepdims=True)
        expected = np.sum(np.exp(log_predicted) * given, axis=1, keepdims=True)
        shift = np.log(numpy.where(totals > 0, totals, 1) / expected)
        self.state(scope, observed, log_predicted + shift)

    def value_for_zeros(self, scope: Scope, observed: Observations) -> float:
        """`zero_value`, or else the smallest observation above zero."""
        real = observed.values[scope.are_real(observed)]
        return self.zero_value or float(real[real > 0].min(initial=numpy.inf))

    def rescaled(self, observed: Observations) -> Observations:
        """As proportions, unless a `zero_value` is given, which is in the table's own unit."""
        if self.zero_value is not None:
            return observed
        totals = numpy.nansum(observed.values, axis=1, keepdims=True)
        return replace(observed, values=observed.values / numpy.where(totals > 0, totals, 1))
