"""The pluggy hook by which a package offers its components."""

from collections.abc import Iterable

import pluggy

from baranov_server.sdk.component import Component

PROJECT = "baranov"
"""The name of the hooks' project, and of the entry-point group."""

hookimpl = pluggy.HookimplMarker(PROJECT)
"""The decorator of a plugin's function `baranov_components`, which returns its classes."""
hookspec = pluggy.HookspecMarker(PROJECT)


@hookspec
def baranov_components() -> Iterable[type[Component]]:
    """Return the component classes of this plugin."""
    raise NotImplementedError
