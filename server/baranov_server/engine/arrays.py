"""Array types, and the decorator for loops that numba compiles once and caches on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ids = NDArray[np.int32]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def _cached(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(function, error_model="numpy", cache=True, **options))


def kernel(function: Function) -> Function:
    """Compile a loop. It may call kernels of its own file only: numba checks its cache by file."""
    return _cached(function)


def inner_kernel(function: Function) -> Function:
    """Compile a step that is inlined in a loop of its own file.

    It makes no arrays, and so need not count references.
    """
    # `_nrt` is private to numba. It saves a quarter of each fit of HYBRID, which is over ten
    # seconds in a self-test of a hundred.
    options = {"error_model": "numpy", "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(function, **options))


def vector_kernel(function: Function) -> Function:
    """As `kernel`, but free to reorder sums so that they use vector instructions."""
    return _cached(function, fastmath={"reassoc", "contract"})
