import autograd.numpy as np

from baranov_plugins.selectivity.half_gaussian import HalfGaussian
from baranov_server.sdk import POSITIVE, Array, Integers, Scope


class DoubleNormal(HalfGaussian):
    """A dome, with its top at `full_age`.

        selectivity[a] = exp(-(a - full_age)^2 / v)

    v is `left_variance` below that age and `right_variance` above.
    With two sexes, the males' curve lies `male_shift` years later.
    """

    name = "double_normal"

    def fall(self, scope: Scope, distance: Array, ages: Integers) -> Array:
        variance = scope.parameter("right_variance", np.ptp(ages) ** 2 + 1, POSITIVE)
        return super().fall(scope, distance, ages) + np.maximum(distance, 0) ** 2 / variance
