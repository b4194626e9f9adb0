"""Special functions that autograd lacks."""

import math
from typing import Any

import autograd.numpy as np
import scipy.special
from autograd.extend import defvjp, primitive

log_normal_cdf: Any = primitive(scipy.special.log_ndtr)
"""log Phi(z), with derivatives that stay accurate far into the lower tail."""

_erfcx: Any = primitive(scipy.special.erfcx)


def _hazard(z: Any) -> Any:
    """phi(z) / Phi(z). Above z = 15 it is under 1e-49, and its derivatives would overflow."""
    return math.sqrt(2 / math.pi) / _erfcx(-np.minimum(z, 15.0) / math.sqrt(2))


defvjp(_erfcx, lambda answer, x: lambda g: g * (2 * x * answer - 2 / math.sqrt(math.pi)))
defvjp(log_normal_cdf, lambda answer, z: lambda g: g * _hazard(z))


def mean_survival(z: Any) -> Any:
    """(1 - exp(-z)) / z, the mean of exp(-z t) over a year. It is smooth through z = 0."""
    is_small = z * z < 0.01
    away_from_zero, series = np.where(is_small, 1.0, z), 1.0
    for k in range(10, 1, -1):
        series = 1 - z * series / k
    return np.where(is_small, series, -np.expm1(-away_from_zero) / away_from_zero)
