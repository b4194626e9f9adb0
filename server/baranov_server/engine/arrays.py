"""Array types, and the decorator for loops that numba compiles once and caches on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ids = NDArray[np.int32]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads compiled code without first importing the rest of the compiler, as numba's own does."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def _cached(function: Function, **options: Any) -> Function:
    compiled = numba.njit(function, error_model="numpy", **options)
    compiled._cache = _QuickCache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a loop. It may call kernels of its own file only: numba checks its cache by file."""
    return _cached(function)


def inner_kernel(function: Function) -> Function:
    """A step of a loop in its own file. It makes no arrays, and so need not count references."""
    options = {"error_model": "numpy", "forceinline": True, "_nrt": False}
    return cast(Function, numba.njit(function, **options))


def vector_kernel(function: Function) -> Function:
    """As `kernel`, but free to reorder sums so that they use vector instructions."""
    return _cached(function, fastmath={"reassoc", "contract"})
