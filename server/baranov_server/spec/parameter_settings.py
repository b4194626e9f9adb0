"""The `[parameters]` table: fixed values, starts, bounds, ties and priors."""

from typing import Any, Self

import autograd.numpy as np
import numpy
from pydantic import PositiveFloat, PositiveInt, model_validator
from scipy.special import betaln

from baranov_server.sdk import Array, Floats, Normal, Options


class Prior(Options):
    """One of `{ mean, sd }`, `{ median, log_sd }`, `{ alpha, beta }` or, flat, `{ low, high }`."""

    mean: float | None = None
    """Of a normal prior."""
    sd: PositiveFloat | None = None
    median: PositiveFloat | None = None
    """Of a prior that is normal on the logarithm."""
    log_sd: PositiveFloat | None = None
    alpha: PositiveFloat | None = None
    """Of a beta prior on the parameter's place between `low` and `high`."""
    beta: PositiveFloat | None = None
    low: float = 0.0
    high: float = 1.0

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        given = self.model_fields_set
        in_range = given - {"low", "high"} == {"alpha", "beta"} or given == {"low", "high"}
        normal = given in ({"mean", "sd"}, {"median", "log_sd"})
        if not (normal or (in_range and self.low < self.high)):
            raise ValueError("give mean and sd; median and log_sd; alpha and beta; or low and high")
        return self

    @property
    def bounded(self) -> bool:
        return self.mean is None and self.median is None

    def grid(self) -> Floats:
        """Values that cover nearly all of it."""
        steps: Floats = np.linspace(-1, 1, 202)[1:-1]
        if self.median is not None and self.log_sd is not None:
            return self.median * numpy.exp(4 * self.log_sd * steps)
        if self.mean is not None and self.sd is not None:
            return self.mean + 4 * self.sd * steps
        return self.low + (self.high - self.low) * (1 + steps) / 2

    def log_density(self, value: Array) -> Array:
        """Of the value, its logarithm or its place in the range; no Jacobian is added."""
        if self.median is not None:
            return Normal(np.log(self.median), self.log_sd).log_density(np.log(value))
        if self.mean is not None:
            return Normal(self.mean, self.sd).log_density(value)
        if self.alpha is None or self.beta is None:
            return 0.0 * value
        share = (value - self.low) / (self.high - self.low)
        kernel = (self.alpha - 1) * np.log(share) + (self.beta - 1) * np.log1p(-share)
        return kernel - betaln(self.alpha, self.beta)


class ParameterSettings(Options):
    """Values are on the parameter's natural scale, as in the results."""

    fixed: float | None = None
    """Hold it at this value."""
    start: float | None = None
    """Begin the search here."""
    lower: float | None = None
    upper: float | None = None
    prior: Prior | None = None
    phase: PositiveInt = 1
    """It is held at its start until those of earlier phases have been estimated."""
    sample: bool = True
    """If false, the sampler holds it at its mode."""
    same_as: str | None = None
    """Tie it to another parameter."""
    offset: float = 0.0
    """With `same_as`: added on the scale of estimation, so a log ratio for a positive parameter."""

    @model_validator(mode="before")
    @classmethod
    def _table(cls, written: Any) -> Any:
        if isinstance(written, int | float):
            raise ValueError(f"write {{ fixed = {written} }} or {{ start = {written} }}")
        return written

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set
        for key, companions in (("fixed", set()), ("same_as", {"offset"})):
            if key in given and (others := given - companions - {key}):
                raise ValueError(f"`{key}` and `{min(others)}` cannot both apply")
        if "offset" in given and self.same_as is None:
            raise ValueError("`offset` needs `same_as`")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError("`lower` must be below `upper`")
        return self
