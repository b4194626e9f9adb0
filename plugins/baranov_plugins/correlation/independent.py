from baranov_server.sdk import Correlation, Integers, Scope


class Independent(Correlation):
    """No correlation."""

    name = "independent"

    def conditionals(self, scope: Scope, ages: Integers, years: Integers) -> None:
        return None
