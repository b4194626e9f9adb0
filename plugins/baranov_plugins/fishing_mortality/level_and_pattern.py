import autograd.numpy as np

from baranov_plugins.fishing_mortality.closure import while_open
from baranov_plugins.states import age_states, spread, start_of_states
from baranov_server.sdk import (
    CORRELATION,
    POSITIVE,
    Array,
    FishingMortality,
    Floats,
    Grouping,
    Groups,
    Normal,
    Scope,
    Span,
    default,
)


class LevelAndPattern(FishingMortality):
    """A yearly level V and an age pattern U, each an AR(1) process. SAM calls this separable.

        log F[y, k] = V[y] + U[y, k],    the sum of U over the states k is zero
        V[y] = level_intercept + level_correlation V[y-1] + N(0, level_sd^2)
        U[y, k] = pattern_intercept[k] + pattern_correlation U[y-1, k] + N(0, pattern_sd^2)

    The last line holds for all states but the last. The first year has a flat density.
    """

    name = "level_and_pattern"

    years: Span = default("all")
    """The years of the fishery. F is exactly zero in the others."""
    ages: Span = default("all")
    """The ages that are fished. F is exactly zero at the others."""
    states: Groups = default("each")
    """Ages that share one F."""

    def rate(self, scope: Scope, guess: Floats) -> Array:
        states = age_states(scope, self.ages, self.states)
        if len(states.labels) < 2:
            raise scope.error("an age pattern needs at least two states", "states")
        start = start_of_states(np.log(guess), states)
        mean = np.mean(start, axis=1, keepdims=True)
        level = _ar1(scope, "level", mean, ("",))
        pattern = _ar1(scope, "pattern", (start - mean)[:, :-1], states.labels[:-1])
        pattern = np.concatenate([pattern, -np.sum(pattern, axis=1, keepdims=True)], axis=1)
        rates = spread(np.exp(level + pattern), np.ones(len(scope.years), bool), states)
        return while_open(scope, self.years, rates)


def _ar1(scope: Scope, name: str, start: Floats, labels: tuple[str, ...]) -> Array:
    effects = scope.random_effect(name, start, labels)
    each = Grouping(np.arange(len(labels)), labels)
    intercept = scope.parameter(f"{name}_intercept", 0.3 * np.mean(start, axis=0), by=each)
    rho = scope.parameter(f"{name}_correlation", 0.7, CORRELATION)
    sd = scope.parameter(f"{name}_sd", 0.3, POSITIVE)
    scope.process(effects[1:], Normal(intercept + rho * effects[:-1], sd))
    return effects
