from baranov_server.sdk import PROPORTION, Array, Groups, Integers, Mask, Scope, Selectivity


class ByAge(Selectivity):
    """A free selectivity, between 0 and 1, for each group of ages. The other ages have 1."""

    name = "by_age"

    groups: Groups
    """The ages that are not fully selected, such as [1, 2, 3, 4]."""

    def at_age(self, scope: Scope, ages: Integers, males: Mask | None = None) -> Array:
        groups = scope.age_groups(self.groups, ages, complete=False)
        if (groups.index >= 0).all():
            raise scope.error("leave at least one age out of the groups, to be fully selected")
        return scope.parameter("selectivity", 0.5, PROPORTION, by=groups, elsewhere=1.0)
