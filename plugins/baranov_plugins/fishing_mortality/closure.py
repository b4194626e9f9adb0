"""The years in which a fishery is open."""

from baranov_server.sdk import Array, Scope, Span


def while_open(scope: Scope, years: Span, rates: Array) -> Array:
    """F, year by age, made exactly zero outside these years."""
    is_open = scope.years_in(years, onward=True)
    return rates if is_open.all() else rates * is_open[:, None]
