import autograd.numpy as np

from baranov_server.sdk import (
    POSITIVE,
    Array,
    Block,
    Field,
    FishingMortality,
    Floats,
    Scope,
    default,
)


class RandomField(FishingMortality):
    """F varies about a median for each block of years and ages.

    log F[y, a] = log median[block(y, a)] + d[y, a]
    """

    name = "random_field"

    blocks: tuple[Block, ...] = default([{"each": "age"}])
    """Together they cover every year and age."""
    deviations: Field = default("ar1_by_ar1")
    """The field d."""

    def rate(self, scope: Scope, guess: Floats) -> Array:
        blocks = scope.blocks(self.blocks)
        if (blocks.index < 0).any():
            row, column = np.argwhere(blocks.index < 0)[0]
            cell = f"year {scope.years[row]}, age {scope.ages[column]}"
            raise scope.error(f"{cell} is in no block", "blocks")
        log_median = np.log(scope.parameter("median", guess, POSITIVE, by=blocks))
        start = scope.once("start", lambda: np.log(guess) - log_median)
        return np.exp(log_median + self.deviations.deviations(scope, start))
