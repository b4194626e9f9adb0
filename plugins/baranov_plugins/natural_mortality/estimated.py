import autograd.numpy as np

from baranov_server.sdk import POSITIVE, Array, Groups, NaturalMortality, Scope, default


class Estimated(NaturalMortality):
    """M is a parameter, the same in every year. It usually needs a prior."""

    name = "estimated"

    groups: Groups = default("all")
    """Ages that share an M."""

    def rate(self, scope: Scope) -> Array:
        by_age = scope.parameter("m", 0.2, POSITIVE, by=scope.age_groups(self.groups))
        return np.tile(by_age, (len(scope.years), 1))
