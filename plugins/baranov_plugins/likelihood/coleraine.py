from dataclasses import dataclass

import autograd.numpy as np
from scipy.special import ndtr

from baranov_plugins.likelihood.composition import Composition, Sampled
from baranov_server.sdk import Array, Distribution, Floats, Scope


class Coleraine(Composition):
    """The robust likelihood of Coleraine and Awatea, which gives little weight to outliers.

        v = p (1 - p) + 0.1 / number of ages,    p the observed proportion
        objective = sum of log(v) / 2 - log(exp(-n (p - predicted)^2 / (2 v)) + 0.01)

    It is no density. Simulations are multinomial, and a residual is (p - predicted) / sqrt(v / n).
    """

    name = "coleraine"

    def distribution(self, scope: Scope, expected: Array, size: Floats) -> Distribution:
        return Robust(expected, size, 0.1 / len(scope.ages))


@dataclass(frozen=True)
class Robust(Sampled):
    """Coleraine's robust normal likelihood for proportions. It is not a proper density."""

    floor: float
    proper = False

    def variance(self, values: Array) -> Array:
        return values * (1 - values) + self.floor

    def log_density(self, values: Array) -> Array:
        variance = self.variance(values)
        closeness = np.exp(-self.size / (2 * variance) * (values - self.location) ** 2)
        return np.log(closeness + 0.01) - np.log(variance) / 2

    def probabilities(self, values: Floats) -> tuple[Floats, Floats]:
        below = ndtr((values - self.location) / np.sqrt(self.variance(values) / self.size))
        return below, below
