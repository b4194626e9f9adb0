"""Put off imports that our libraries make but a fit never uses. They would double its start."""

import importlib
import importlib.util
import sys
from types import ModuleType

# SciPy's `from numpy import *` imports each of these.
_UNUSED_BY_NUMPY = ("numpy.testing", "numpy.f2py", "numpy.polynomial", "numpy.fft")


def defer_unused_imports() -> None:
    """Each module still works as usual for a plugin that asks for it."""
    for name in _UNUSED_BY_NUMPY:
        _load_on_first_use(name)
    _import_parts_on_demand("autograd.scipy")


def _load_on_first_use(name: str) -> None:
    spec = importlib.util.find_spec(name)
    if spec is not None and spec.loader is not None and name not in sys.modules:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        spec.loader.exec_module(_register(importlib.util.module_from_spec(spec)))


def _import_parts_on_demand(package: str) -> None:
    """Stand in for an `__init__` that only imports its submodules: scipy.stats takes a second."""

    def submodule(name: str) -> ModuleType:
        if name.startswith("_") or importlib.util.find_spec(f"{package}.{name}") is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(f"{package}.{name}")

    spec = importlib.util.find_spec(package)
    if spec is not None and package not in sys.modules:
        vars(_register(importlib.util.module_from_spec(spec)))["__getattr__"] = submodule


def _register(module: ModuleType) -> ModuleType:
    parent, _, child = module.__name__.rpartition(".")
    sys.modules[module.__name__] = module
    setattr(sys.modules[parent], child, module)
    return module
