import autograd.numpy as np

from baranov_server.sdk import Array, Field, NaturalMortality, Scope, Source, default


class RandomField(NaturalMortality):
    """M drifts about a baseline.

    log M[y, a] = log baseline[y, a] + d[y, a]
    """

    name = "random_field"

    baseline: Source
    """The median of M."""
    deviations: Field = default("ar1_by_ar1")
    """The field d."""

    def rate(self, scope: Scope) -> Array:
        baseline = scope.by_age(self.baseline, low=1e-6, high=20)
        return baseline * np.exp(self.deviations.deviations(scope))
