"""Array types."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = Any
"""Numbers that may depend on parameters. Compute with `autograd.numpy`, and never branch on one."""

Floats: TypeAlias = NDArray[np.float64]
"""Plain numbers, such as data."""

Integers: TypeAlias = NDArray[np.int64]
"""Whole numbers, such as years or positions."""
Mask: TypeAlias = NDArray[np.bool_]
"""True or false for each element."""
