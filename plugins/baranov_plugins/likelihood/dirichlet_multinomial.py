from dataclasses import dataclass

import autograd.numpy as np
import numpy
from autograd.scipy.special import gammaln

from baranov_plugins.likelihood.composition import Composition, Sampled, later, log_ways, remaining
from baranov_server.sdk import POSITIVE, Array, Distribution, Floats, Scope

_TINY, _LARGE = 1e-30, 1e3


class DirichletMultinomial(Composition):
    """A sample of n fish that is worth fewer, by an estimated amount.

        shares ~ Dirichlet(theta n predicted),    counts ~ multinomial(n, shares)

    The effective sample size is (1 + theta n) / (1 + theta). Where the data vary no more than a
    multinomial's, theta grows without end and is called undetermined: use `multinomial` for them.

    Only the table's proportions count. A residual is that of an age's count among the fish that
    younger ages have left, so the oldest age has none. Simulations and residuals round
    n and the counts to whole numbers.
    """

    name = "dirichlet_multinomial"

    def distribution(self, scope: Scope, expected: Array, size: Floats) -> Distribution:
        return Clustered(expected, size, scope.parameter("theta", 1.0, POSITIVE) * size)


@dataclass(frozen=True)
class Clustered(Sampled):
    """The Dirichlet-multinomial distribution of a sample's proportions at age."""

    concentration: Array

    def log_density(self, values: Array) -> Array:
        counts, alpha = self.size * values, self.concentration * self.location + _TINY
        n, total = self.size, self.concentration
        shared = gammaln(n + 1) - _log_rising(total, n)
        own = _log_rising(alpha, counts) - gammaln(counts + 1)
        return own + shared / values.shape[1]

    def simulate(self, rng: numpy.random.Generator) -> Floats:
        alphas = self.concentration * self.location + _TINY
        return self.counts(rng, numpy.array([rng.dirichlet(alpha) for alpha in alphas]))

    def factorised(self, values: Array) -> tuple[Array, Distribution]:
        """Each age is a beta-binomial count among the fish that are left."""
        own = self.concentration * self.location + _TINY
        others = self.concentration * later(self.location) + _TINY
        return self.size * values, BetaBinomial(np.log(own), others, self.size * remaining(values))


@dataclass(frozen=True)
class BetaBinomial(Distribution):
    """The beta-binomial distribution of a count, which need not be whole."""

    location: Array
    """The log of the first shape."""
    second_shape: Array
    trials: Array

    def log_density(self, values: Array) -> Array:
        a, b, others = np.exp(self.location), self.second_shape, np.maximum(self.trials - values, 0)
        drawn = _log_rising(a, values) + _log_rising(b, others) - _log_rising(a + b, self.trials)
        return log_ways(values, others) + drawn

    def probabilities(self, values: Floats) -> tuple[Floats, Floats]:
        """With the count and the trials rounded to whole numbers."""
        count, trials = numpy.rint(values), numpy.rint(self.trials)
        whole = BetaBinomial(self.location, self.second_shape, trials)
        below = numpy.zeros(numpy.broadcast(values, self.location).shape)
        for k in range(int(count.max())):
            chance = numpy.exp(whole.log_density(numpy.minimum(k, trials)))
            below += numpy.where(k < count, chance, 0)
        return below, numpy.minimum(below + numpy.exp(whole.log_density(count)), 1)


def _log_rising(shape: Array, count: Array) -> Array:
    """log Gamma(shape + count) - log Gamma(shape).

    Data with no extra variance take theta far up, where that difference is lost in rounding. So
    for a large shape it comes from Stirling's series.
    """
    small, large = np.minimum(shape, 2 * _LARGE), np.maximum(shape, _LARGE / 2)
    leading = count * (np.log(large + count) - 1) + (large - 0.5) * np.log1p(count / large)
    series = leading - count / (12 * large * (large + count))
    return np.where(shape > _LARGE, series, gammaln(small + count) - gammaln(small))
