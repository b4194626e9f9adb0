import autograd.numpy as np

from baranov_server.sdk import Array, Conditionals, Correlation, Integers, Scale, Scope


class Compound(Correlation):
    """The same correlation between any two ages.

    R[j, k] = correlation,    j != k
    """

    name = "compound"

    def conditionals(self, scope: Scope, ages: Integers, years: Integers) -> Conditionals | None:
        if len(ages) < 2:
            return None
        # Below -1 / (n - 1), R is no longer a correlation matrix.
        rho = scope.parameter("correlation", 0.5, Scale(-1 / (len(ages) - 1), 1))
        n_before = np.arange(len(ages))
        slope = rho / (1 + np.maximum(n_before - 1, 0) * rho)

        def conditionals(z: Array) -> tuple[Array, Array]:
            sums = np.cumsum(z[..., :-1], axis=z.ndim - 1)
            before = np.concatenate([np.zeros((*z.shape[:-1], 1)), sums], axis=-1)
            return slope * before, np.sqrt(1 - n_before * slope * rho)

        return conditionals
