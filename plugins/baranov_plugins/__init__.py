"""The built-in science: a folder for each kind of component, and a file for each formula."""

import importlib
import pkgutil

from baranov_server.sdk import Component, hookimpl


@hookimpl
def baranov_components() -> list[type[Component]]:
    """Every named component in this package, so that adding one takes a single new file."""
    found = pkgutil.walk_packages(__path__, f"{__name__}.")
    return [
        member
        for module in (importlib.import_module(info.name) for info in found)
        for member in vars(module).values()
        if isinstance(member, type) and member.__module__ == module.__name__
        if issubclass(member, Component) and "name" in vars(member)
    ]
