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
        ratio = lambda: observed.values / np.exp(log_available)  # noqa: E731
        log_q = np.log(scope.parameter("q", ratio, POSITIVE, by=groups))
        powers = scope.age_groups(self.power_groups, observed, complete=False)
        if not powers.labels:
            return log_q
        power = scope.parameter("power", 1.0, POSITIVE, by=powers, elsewhere=1.0)
        return log_q + (power - 1) * log_available
