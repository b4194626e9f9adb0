import autograd.numpy as np

from baranov_server.sdk import Conditionals, Correlation, Grouping, Integers, Scope, from_cholesky


class Unstructured(Correlation):
    """A free correlation for every pair of ages.

        R = L L' scaled to a unit diagonal

    L is lower triangular, with ones on its diagonal and a parameter `loading` in each place below.
    """

    name = "unstructured"

    def conditionals(self, scope: Scope, ages: Integers, years: Integers) -> Conditionals | None:
        if len(ages) < 2:
            return None
        rows, columns = np.tril_indices(len(ages), -1)
        index = np.full((len(ages), len(ages)), -1)
        index[rows, columns] = np.arange(len(rows))
        labels = tuple(f"age {ages[i]} on {ages[j]}" for i, j in zip(rows, columns, strict=True))
        lower = np.eye(len(ages)) + scope.parameter("loading", 0.0, by=Grouping(index, labels))
        return from_cholesky(lower / np.sqrt(np.sum(lower**2, axis=1, keepdims=True)))
