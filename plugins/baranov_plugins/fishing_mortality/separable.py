import autograd.numpy as np

from baranov_plugins.selectivity.shared import shared_selectivity
from baranov_server.sdk import (
    POSITIVE,
    Array,
    FishingMortality,
    Floats,
    Normal,
    Scope,
    Selectivity,
    default,
)


class Separable(FishingMortality):
    """A yearly level that follows a random walk, times a selectivity that does not change.

    F[y, a] = level[y] selectivity[a],    log level[y] = log level[y-1] + N(0, sd^2)
    """

    name = "separable"

    selectivity: Selectivity = default("logistic")
    """Other sections can use it, as the selectivity `shared`."""

    def rate(self, scope: Scope, guess: Floats) -> Array:
        log_level = scope.random_effect("log_level", np.log(np.mean(guess, axis=1, keepdims=True)))
        scope.process(log_level[1:], Normal(log_level[:-1], scope.parameter("sd", 0.3, POSITIVE)))
        return np.exp(log_level + np.log(shared_selectivity(scope, self.selectivity, scope.ages)))
