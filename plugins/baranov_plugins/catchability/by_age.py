import autograd.numpy as np

from baranov_server.sdk import POSITIVE, Array, Catchability, Groups, Observations, Scope, default


class ByAge(Catchability):
    """A free q for each group of ages, and perhaps an index that is not proportional.

    index = q[a] available^power[a]
    """

    name = "by_age"

    groups: Groups = default("each")
    """Ages that share a q."""
    power_groups: Groups = default([])
    """Ages that share an estimated power. It is 1 at the others."""

    def log_q(self, scope: Scope, observed: Observations, log_available: Array) -> Array:
        groups = scope.age_groups(self.groups, observed)
        q = scope.parameter("q", lambda: ratios(observed, log_available), POSITIVE, by=groups)
        log_q = np.log(q)
        powers = scope.age_groups(self.power_groups, observed, complete=False)
        if not powers.labels:
            return log_q
        power = scope.parameter("power", 1.0, POSITIVE, by=powers, elsewhere=1.0)
        return log_q + (power - 1) * log_available


def ratios(observed: Observations, log_available: Array) -> Array:
    """Each observation over what was available to the survey: starting values for q."""
    return observed.values / np.exp(log_available)
