from dataclasses import dataclass

import autograd.numpy as np
import numpy
from autograd.scipy.special import gammaln
from scipy.special import betainc

from baranov_plugins.likelihood.composition import Composition, Sampled, remaining
from baranov_server.sdk import Array, Distribution, Floats, Scope

TINY = 1e-100


class Multinomial(Composition):
    """A simple random sample of n fish, where n need not be whole.

        log likelihood = log n! + sum of (n p log(predicted) - log (n p)!)

    Only the table's proportions count. A residual is that of an age's count among the fish that
    younger ages have left, so the oldest age has none. A simulation rounds n.
    """

    name = "multinomial"

    def distribution(self, scope: Scope, expected: Array, size: Floats) -> Distribution:
        return Counts(expected, size)


@dataclass(frozen=True)
class Counts(Sampled):
    def log_density(self, values: Array) -> Array:
        counts = self.size * values
        shared = gammaln(self.size + 1) / values.shape[1]
        return counts * np.log(self.location + TINY) - gammaln(counts + 1) + shared

    def factorised(self, values: Array) -> tuple[Array, Distribution]:
        """Each age is a binomial count among the fish that are left."""
        later = np.hstack([remaining(self.location)[:, 1:], np.zeros((len(values), 1))])
        logit = np.log(self.location + TINY) - np.log(later + TINY)
        return self.size * values, Binomial(logit, self.size * remaining(values))


@dataclass(frozen=True)
class Binomial(Distribution):
    location: Array
    """The logit of the chance."""
    trials: Array

    def log_density(self, values: Array) -> Array:
        others = np.maximum(self.trials - values, 0)
        ways = gammaln(self.trials + 1) - gammaln(values + 1) - gammaln(others + 1)
        return (
            ways
            - values * np.logaddexp(0.0, -self.location)
            - others * np.logaddexp(0.0, self.location)
        )

    def probabilities(self, values: Floats) -> tuple[Floats, Floats]:
        def up_to(count: Floats) -> Floats:
            """Continuous in the count, and the binomial's own at whole ones."""
            rest = numpy.maximum(self.trials - count, TINY)
            return numpy.asarray(
                betainc(rest, numpy.maximum(count + 1, TINY), 1 / (1 + numpy.exp(self.location)))
            )

        return up_to(values - 1) * (values > 0), up_to(values)
