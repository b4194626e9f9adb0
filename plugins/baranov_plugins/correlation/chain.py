from baranov_server.sdk import (
    PROPORTION,
    Conditionals,
    Correlation,
    Groups,
    Integers,
    Scope,
    autoregressive,
    default,
)


class Chain(Correlation):
    """Each pair of neighbouring ages has a positive correlation, and these multiply along the ages.

        R[j, k] = correlation[j] correlation[j+1] ... correlation[k-1]

    This is SAM's "AR" structure, whose distance d between neighbours is a correlation of 0.5^d.
    """

    name = "chain"

    groups: Groups = default("all")
    """Pairs that share a correlation, each pair named by its younger age."""

    def conditionals(self, scope: Scope, ages: Integers, years: Integers) -> Conditionals | None:
        if len(ages) < 2:
            return None
        pairs = scope.age_groups(self.groups, ages[:-1])
        return autoregressive(scope.parameter("correlation", 0.5, PROPORTION, by=pairs))
