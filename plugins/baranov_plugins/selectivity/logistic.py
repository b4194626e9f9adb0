import autograd.numpy as np

from baranov_plugins.selectivity.shared import male_ages
from baranov_server.sdk import POSITIVE, Array, Integers, Mask, Scope, Selectivity


class Logistic(Selectivity):
    """Half of the fish are selected at `a50`, and 95% of them `spread` years older.

    selectivity[a] = 1 / (1 + exp(-log(19) (a - a50) / spread))

    With two sexes, the males' curve lies `male_shift` years later.
    """

    name = "logistic"

    def at_age(self, scope: Scope, ages: Integers, males: Mask | None = None) -> Array:
        extent = max(ages.max() - ages.min(), 2)
        a50 = scope.parameter("a50", ages.min() + extent / 5)
        spread = scope.parameter("spread", extent / 4, POSITIVE)
        logit = np.log(19) * (male_ages(scope, ages, males) - a50) / spread
        return np.exp(-np.logaddexp(0.0, -logit))
