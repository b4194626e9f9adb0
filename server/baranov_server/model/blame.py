"""Trace an error in a component's code to that component."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from baranov_server.engine.errors import TapeError, TapeTooLargeError
from baranov_server.model.context import Context
from baranov_server.problems import InputError
from baranov_server.sdk import Component
from baranov_server.spec.registry import Registry


class PluginError(Exception):
    """A component's code is at fault, not the user's input."""


@contextmanager
def naming_the_component(context: Context, registry: Registry) -> Iterator[None]:
    try:
        yield
    except (InputError, PluginError, TapeTooLargeError, MemoryError):
        raise
    except Exception as error:
        culprits = [
            (owner, frame, line)
            for frame, line in traceback.walk_tb(error.__traceback__)
            if isinstance(owner := frame.f_locals.get("self"), Component)
        ]
        if not culprits:
            raise
        component, frame, line = culprits[-1]
        entry = registry.entries.get((component.kind, component.name))
        plugin = f" of the plugin {entry.package} {entry.version}" if entry else ""
        cause = str(error) if isinstance(error, TapeError) else f"{type(error).__name__}: {error}"
        raise PluginError(
            f"{context.key(component)}: the component `{component.name}`{plugin} failed at "
            f"{Path(frame.f_code.co_filename).name}, line {line}: {cause}"
        ) from error
