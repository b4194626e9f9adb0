from baranov_server.sdk import Array, FishingMortality, Floats, Scope, Source


class Known(FishingMortality):
    """F is given: one number, a list by age, or a table."""

    name = "known"

    values: Source
    """F, per year."""

    def rate(self, scope: Scope, guess: Floats) -> Array:
        return scope.by_age(self.values, high=20)
