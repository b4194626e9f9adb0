from baranov_server.sdk import Array, NaturalMortality, Scope, Source


class Known(NaturalMortality):
    """M is given: one number, a list by age, or a table."""

    name = "known"

    values: Source
    """M, per year."""

    def rate(self, scope: Scope) -> Array:
        return scope.by_age(self.values, low=1e-6, high=20)
