"""A stock whose landed fish have weights of their own."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from baranov_server.sdk import Array, Floats, Stock


@dataclass(frozen=True, kw_only=True)
class StockWithLandedWeights(Stock):
    """A stock whose landed fish may weigh otherwise than those of the whole catch."""

    landed_weights: Mapping[str, Floats]
    """For the fisheries that give them. NaN where a landed fish weighs as one in the catch."""

    def weights_landed(self, fishery: str) -> Array:
        in_catch = super().weights_landed(fishery)
        if (own := self.landed_weights.get(fishery)) is None:
            return in_catch
        return np.nan_to_num(own) + np.isnan(own) * in_catch
