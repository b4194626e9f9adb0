import autograd.numpy as np

from baranov_plugins.fishing_mortality.closure import while_open
from baranov_server.sdk import (
    POSITIVE,
    Array,
    Block,
    Field,
    FishingMortality,
    Floats,
    Scope,
    Span,
    default,
)


class RandomField(FishingMortality):
    """F varies about a median for each block of years and ages.

    log F[y, a] = log median[block(y, a)] + d[y, a]
    """

    name = "random_field"

    blocks: tuple[Block, ...] = default([{"each": "age"}])
    """Together they cover every age in the fishery's years."""
    deviations: Field = default("ar1_by_ar1")
    """The field d."""
    years: Span = default("all")
    """The years of the fishery. F is exactly zero in the others."""

    def rate(self, scope: Scope, guess: Floats) -> Array:
        is_open = scope.years_in(self.years, onward=True)[:, None]
        blocks = scope.blocks(self.blocks)
        if (lacking := is_open & (blocks.index < 0)).any():
            row, column = np.argwhere(lacking)[0]
            cell = f"year {scope.years[row]}, age {scope.ages[column]}"
            raise scope.error(f"{cell} is in no block", "blocks")
        medians = blocks.only(np.broadcast_to(is_open, guess.shape))
        log_median = np.log(scope.parameter("median", guess, POSITIVE, by=medians, elsewhere=1.0))
        start = scope.once("start", lambda: np.log(guess) - log_median)
        rates = np.exp(log_median + self.deviations.deviations(scope, start))
        return while_open(scope, self.years, rates)
