"""The range of a parameter, and the unbounded scale on which it is estimated."""

import math
from dataclasses import dataclass

import autograd.numpy as np

from baranov_server.sdk.arrays import Array


@dataclass(frozen=True)
class Scale:
    """An open range: all numbers, those above `lower` (a log), or an interval (a logit)."""

    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        if not self.lower < self.upper or (math.isinf(self.lower) and math.isfinite(self.upper)):
            raise ValueError("a scale needs lower < upper, and a finite lower if upper is finite")

    def natural(self, working: Array) -> Array:
        """From the scale of estimation to the parameter's own."""
        if math.isinf(self.lower):
            return working
        if math.isinf(self.upper):
            return np.exp(working) + self.lower if self.lower else np.exp(working)
        return self.lower + (self.upper - self.lower) * (1 + np.tanh(working / 2)) / 2

    def log_slope(self, working: Array) -> Array:
        """The log of the derivative of `natural`."""
        if math.isinf(self.upper):
            return 0.0 if math.isinf(self.lower) else working
        log_width = math.log(self.upper - self.lower)
        return log_width - np.logaddexp(0.0, working) - np.logaddexp(0.0, -working)

    def working(self, natural: Array) -> Array:
        """From the parameter's own scale to that of estimation."""
        if math.isinf(self.lower):
            return natural
        if math.isinf(self.upper):
            return np.log(natural - self.lower)
        return np.log(natural - self.lower) - np.log(self.upper - natural)


REAL = Scale()
"""Any number."""
POSITIVE = Scale(0)
"""Above zero, estimated as a logarithm."""
PROPORTION = Scale(0, 1)
"""Between 0 and 1, estimated as a logit."""
CORRELATION = Scale(-1, 1)
"""Between -1 and 1."""
