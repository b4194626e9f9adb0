import autograd.numpy as np

from baranov_plugins.states import age_states, sd_of_states, spread, start_of_states
from baranov_server.sdk import (
    CORRELATION,
    Array,
    Field,
    Floats,
    Groups,
    Normal,
    Scope,
    Span,
    autoregressive,
    default,
)


class AR1ByAR1(Field):
    """A stationary field, autocorrelated across ages and years.

        Cov(d[y, a], d[y-k, a-j]) = sd[a] sd[a-j] age_correlation^j year_correlation^k

    `sd` is the marginal standard deviation, and j counts states, not ages. The field is zero
    outside its years and ages.
    """

    name = "ar1_by_ar1"

    years: Span = default("all")
    """The years of the field."""
    ages: Span = default("all")
    """The ages of the field."""
    states: Groups = default("each")
    """Ages that share one deviation."""
    sd_groups: Groups = default("all")
    """Ages that share a standard deviation."""

    def deviations(self, scope: Scope, guess: Floats | None = None) -> Array:
        rows = scope.years_in(self.years, onward=True)
        states = age_states(scope, self.ages, self.states)
        if not rows.any():
            return np.zeros((len(scope.years), len(scope.ages)))
        start = 0.0 if guess is None else start_of_states(guess, states)[rows]
        field = scope.random_effect("deviation", start, states.labels, scope.years[rows])
        sd = sd_of_states(scope, self.sd_groups, states, 0.5)
        across_ages = None
        if len(states.labels) > 1:
            across_ages = autoregressive(scope.parameter("age_correlation", 0.6, CORRELATION))
        persistence = scope.parameter("year_correlation", 0.7, CORRELATION)
        rho = persistence ** np.diff(scope.years[rows])[:, None]
        scope.process(field[:1], Normal(np.zeros(field[:1].shape), sd, across_ages))
        scope.process(field[1:], Normal(rho * field[:-1], sd * np.sqrt(1 - rho**2), across_ages))
        return spread(field, rows, states)
