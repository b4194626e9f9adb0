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
