"""The priors that a spec can state, on a parameter or on a quantity that a component computes."""

from typing import Self

import autograd.numpy as np
import numpy
from pydantic import PositiveFloat, model_validator
from scipy.special import betaln, gammaln

from baranov_server.sdk.arrays import Array, Floats
from baranov_server.sdk.distributions import Normal
from baranov_server.sdk.options import Options


class Prior(Options):
    """A prior: normal, lognormal, beta, gamma or flat, as its keys say."""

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
    """With `high` alone, the prior is flat between them."""
    high: float = 1.0
    shape: PositiveFloat | None = None
    """Of a gamma prior."""
    rate: PositiveFloat | None = None
    of_log: bool = False
    """Whether it is a prior on the parameter's logarithm."""

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        given = self.model_fields_set - {"of_log"}
        in_range = given - {"low", "high"} == {"alpha", "beta"} or given == {"low", "high"}
        unbounded = given in ({"mean", "sd"}, {"median", "log_sd"}, {"shape", "rate"})
        if not (unbounded or (in_range and self.low < self.high)):
            raise ValueError(
                "give mean and sd; median and log_sd; alpha and beta; shape and rate; "
                "or low and high"
            )
        return self

    @property
    def bounded(self) -> bool:
        return self.mean is None and self.median is None and self.shape is None

    @property
    def ends(self) -> Floats:
        """The range of a `bounded` prior, on the parameter's own scale."""
        ends = numpy.array([self.low, self.high])
        return numpy.exp(ends) if self.of_log else ends

    def log_stretch(self, value: Array) -> Array:
        """What `log_density` lacks to be a density of the parameter itself."""
        stretch = -np.log(value) if self.of_log else 0.0
        inner = np.log(value) if self.of_log else value
        return stretch if self.median is None else stretch - np.log(inner)

    def grid(self) -> Floats:
        """Values of the parameter that cover nearly all of it."""
        return numpy.exp(self._grid()) if self.of_log else self._grid()

    def _grid(self) -> Floats:
        steps: Floats = np.linspace(-1, 1, 202)[1:-1]
        if self.shape is not None and self.rate is not None:
            return numpy.asarray((self.shape + 6 * self.shape**0.5) / self.rate * (1 + steps) / 2)
        if self.median is not None and self.log_sd is not None:
            return self.median * numpy.exp(4 * self.log_sd * steps)
        if self.mean is not None and self.sd is not None:
            return self.mean + 4 * self.sd * steps
        return self.low + (self.high - self.low) * (1 + steps) / 2

    def log_density(self, value: Array) -> Array:
        """Of the value, its logarithm or its place in the range; no Jacobian is added."""
        value = np.log(value) if self.of_log else value
        if self.shape is not None and self.rate is not None:
            scaled = self.rate * value
            return self.shape * np.log(scaled) - np.log(value) - scaled - gammaln(self.shape)
        if self.median is not None:
            return Normal(np.log(self.median), self.log_sd).log_density(np.log(value))
        if self.mean is not None:
            return Normal(self.mean, self.sd).log_density(value)
        if self.alpha is None or self.beta is None:
            return 0.0 * value
        share = (value - self.low) / (self.high - self.low)
        kernel = (self.alpha - 1) * np.log(share) + (self.beta - 1) * np.log1p(-share)
        return kernel - betaln(self.alpha, self.beta)
