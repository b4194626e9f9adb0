from baranov_server.sdk import (
    CORRELATION,
    Conditionals,
    Correlation,
    Integers,
    Scope,
    autoregressive,
)


class AR1(Correlation):
    """Correlation that fades with distance, counted in ages or in states.

    R[j, k] = correlation^|j - k|
    """

    name = "ar1"

    def conditionals(self, scope: Scope, ages: Integers, years: Integers) -> Conditionals | None:
        if len(ages) < 2:
            return None
        return autoregressive(scope.parameter("correlation", 0.5, CORRELATION))
