import autograd.numpy as np

from baranov_plugins.selectivity.shared import male_ages
from baranov_server.sdk import POSITIVE, Array, Integers, Mask, Scope, Selectivity


class HalfGaussian(Selectivity):
    """Selectivity rises to 1 at `full_age`, and stays there.

        selectivity[a] = exp(-min(a - full_age, 0)^2 / left_variance)

    With two sexes, the males' curve lies `male_shift` years later.
    """

    name = "half_gaussian"

    def at_age(self, scope: Scope, ages: Integers, males: Mask | None = None) -> Array:
        return np.exp(-self.fall(scope, self.distance(scope, ages, males), ages))

    def distance(self, scope: Scope, ages: Integers, males: Mask | None) -> Array:
        shifted = male_ages(scope, ages, males)
        return shifted - scope.parameter("full_age", ages.min() + np.ptp(ages) / 3)

    def fall(self, scope: Scope, distance: Array, ages: Integers) -> Array:
        variance = scope.parameter("left_variance", (np.ptp(ages) / 6) ** 2 + 1, POSITIVE)
        return np.minimum(distance, 0) ** 2 / variance
