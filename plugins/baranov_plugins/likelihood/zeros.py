"""What to do with an observed zero, which has no logarithm."""

from dataclasses import dataclass, replace
from typing import Literal

import autograd.numpy as np
import numpy
from pydantic import PositiveFloat
from scipy.special import ndtr

from baranov_plugins.likelihood.amounts import LikelihoodOfAmounts
from baranov_server.sdk import (
    Array,
    Distribution,
    Floats,
    Normal,
    Observations,
    Scope,
    log_normal_cdf,
)


class LogScaleLikelihood(LikelihoodOfAmounts):
    zeros: Literal["drop", "replace", "censor"] | None = None
    """Leave zeros out, replace them, or fit them as below a limit. Unset: drop, with a warning."""
    zero_value: PositiveFloat | None = None
    """The replacement or the limit. The smallest positive observation if not given."""

    def logs(self, scope: Scope, observed: Observations) -> tuple[Observations, float]:
        """The log observations, and the log of the limit below which they are censored."""
        zero, value = observed.values == 0, self.value_for_zeros(scope, observed)
        cells = observed.cells(zero)
        if self.zeros == "replace":
            scope.account(cells, f"zero, replaced by {value:g}", used=True)
            observed = replace(observed, values=numpy.where(zero, value, observed.values))
        elif self.zeros == "censor":
            scope.account(cells, f"zero, censored below {value:g}", used=True)
            if small := observed.cells((observed.values > 0) & (observed.values < value)):
                scope.account(small, f"censored below {value:g}", used=True)
                scope.warn(
                    f"{len(small)} observations above zero are under `likelihood.zero_value`, so "
                    f"they were censored too. The first is {small[0]}."
                )
            observed = replace(observed, values=numpy.where(zero, value / 2, observed.values))
        else:
            scope.account(cells, "zero, left out", used=False)
            if cells and self.zeros is None:
                shown = ", ".join(cells[:5]) + ", ..." * (len(cells) > 5)
                scope.warn(f"{len(cells)} zeros were left out ({shown}). Set `likelihood.zeros`.")
        return observed.log(), numpy.log(value) - 1e-12

    def normal(self, location: Array, sd: Array, limit: float) -> Distribution:
        """Independent errors, censored if that was asked for."""
        if self.zeros == "censor":
            return CensoredBelow(location, sd, limit)
        return Normal(location, sd)


@dataclass(frozen=True)
class CensoredBelow(Distribution):
    """A left-censored normal: of a value under `limit`, no more is known than that."""

    location: Array
    sd: Array
    limit: float

    def log_density(self, values: Array) -> Array:
        below = log_normal_cdf((self.limit - self.location) / self.sd)
        seen = Normal(self.location, self.sd).log_density(values)
        return np.where(values < self.limit, below, seen)

    def simulate(self, rng: numpy.random.Generator) -> Floats:
        return Normal(self.location, self.sd).simulate(rng)

    def probabilities(self, values: Floats) -> tuple[Floats, Floats]:
        up_to = ndtr((numpy.maximum(values, self.limit) - self.location) / self.sd)
        return numpy.where(values < self.limit, 0, up_to), up_to
