from dataclasses import dataclass

import autograd.numpy as np
import numpy
from autograd.scipy.special import gammaln
from scipy.special import betainc, expit

from baranov_plugins.likelihood.composition import Composition, Sampled, later, log_ways, remaining
from baranov_server.sdk import Array, Distribution, Floats, Scope

_TINY = 1e-100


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
    """The multinomial distribution of a sample's proportions at age."""

    def log_density(self, values: Array) -> Array:
        counts = self.size * values
        shared = gammaln(self.size + 1) / values.shape[1]
        return counts * np.log(self.location + _TINY) - gammaln(counts + 1) + shared

    def factorised(self, values: Array) -> tuple[Array, Distribution]:
        """Each age is a binomial count among the fish that are left."""
        logit = np.log(self.location + _TINY) - np.log(later(self.location) + _TINY)
        return self.size * values, Binomial(logit, self.size * remaining(values))


@dataclass(frozen=True)
class Binomial(Distribution):
    """The binomial distribution of a count, which need not be whole."""

    location: Array
    """The logit of the chance."""
    trials: Array

    def log_density(self, values: Array) -> Array:
        others = np.maximum(self.trials - values, 0)
        log_hit, log_miss = -np.logaddexp(0.0, -self.location), -np.logaddexp(0.0, self.location)
        return log_ways(values, others) + values * log_hit + others * log_miss

    def probabilities(self, values: Floats) -> tuple[Floats, Floats]:
        def up_to(count: Floats) -> Floats:
            """Continuous in the count, and the binomial's own at whole ones."""
            shapes = numpy.maximum(self.trials - count, _TINY), numpy.maximum(count + 1, _TINY)
            return numpy.asarray(betainc(*shapes, expit(-self.location)))

        return up_to(values - 1) * (values > 0), up_to(values)
