"""The components that are installed, found through entry points."""

import functools
import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata

import pluggy

from baranov_server.problems import suggestion
from baranov_server.sdk import Component, Population, hooks
from baranov_server.sdk.component import ANALYSES
from baranov_server.spec.plugin_source import PluginSource, is_editable

_OWN_PACKAGE = "baranov"


@dataclass(frozen=True)
class Entry:
    """An installed component, with the package and version that offer it."""

    component: type[Component]
    package: str
    version: str


@dataclass(frozen=True)
class Failure:
    """A plugin that did not load, or whose component's name was taken, and why."""

    package: str
    reason: str


class Registry:
    """The installed components, by kind and name.

    A plugin that fails is reported, and the others load.
    """

    def __init__(self) -> None:
        self.entries: dict[tuple[str, str], Entry] = {}
        self.failures: list[Failure] = []
        self._contested: dict[tuple[str, str], str] = {}
        self._sources: list[PluginSource] = []

    @property
    def is_stale(self) -> bool:
        """Whether a plugin's files have changed since they were loaded."""
        return any(source.has_changed for source in self._sources)

    def load(self, entry_point: metadata.EntryPoint) -> None:
        package, version = entry_point.name, ""
        if entry_point.dist is not None:
            package, version = entry_point.dist.name, entry_point.dist.version
        try:
            manager = pluggy.PluginManager(hooks.PROJECT)
            manager.add_hookspecs(hooks)
            if package != _OWN_PACKAGE and (source := PluginSource.of(entry_point)):
                self._sources.append(source)
                if entry_point.dist is not None and is_editable(entry_point.dist):
                    version += ("." if "+" in version else "+") + source.digest()
            manager.register(entry_point.load(), entry_point.name)
            manager.check_pending()
            offers = manager.hook.baranov_components()
            if not offers:
                raise TypeError("it has no `baranov_components` hook that returns components")
            self.add([component for offer in offers for component in offer], package, version)
        except (Exception, SystemExit) as error:
            self.failures.append(Failure(package, f"{type(error).__name__}: {error}"))

    def add(self, components: Iterable[type[Component]], package: str, version: str) -> None:
        for component in [_checked(component) for component in components]:
            key = component.kind, component.name
            holder = self.entries.get(key)
            if holder is None and key not in self._contested:
                self.entries[key] = Entry(component, package, version)
                continue
            rival = self._contested[key] if holder is None else holder.package
            self._contested[key] = rival
            reason = f"the name of its {key[0]} component `{key[1]}` is taken by {rival}"
            self.failures.append(Failure(package, reason))
            # Neither of two outside packages may win a name by the accident of loading first.
            if holder is not None and holder.package != _OWN_PACKAGE:
                del self.entries[key]

    def including(self, component: type[Component], package: str) -> "Registry":
        """A copy in which this component has its name, whoever else offers it."""
        copy = Registry()
        own = {(_checked(component).kind, component.name): Entry(component, package, "")}
        copy.entries, copy.failures = self.entries | own, list(self.failures)
        return copy

    def find(self, kind: str, name: str) -> type[Component]:
        """The component of this kind and name, or a `ValueError` that says why there is none."""
        if (kind, name) in self.entries:
            return self.entries[kind, name].component
        if (kind, name) in self._contested:
            raise ValueError(f"two plugins offer `{name}`, so neither is used. Remove one")
        hint = suggestion(name, (known for its_kind, known in self.entries if its_kind == kind))
        failed = "".join(f" Plugin {f.package} failed to load ({f.reason})." for f in self.failures)
        raise ValueError(f"there is no {kind} component `{name}`. {hint}{failed}")

    @property
    def packages(self) -> dict[str, str]:
        """The version of each package that offers a component."""
        return {entry.package: entry.version for entry in self.entries.values()}

    def entry(self, component: Component) -> Entry:
        return self.entries[component.kind, component.name]

    def is_built_in(self, component: Component) -> bool:
        entry = self.entries.get((component.kind, component.name))
        return entry is not None and entry.package == _OWN_PACKAGE

    def is_contested(self, component: Component) -> bool:
        return (component.kind, component.name) in self._contested


def _checked(component: type[Component]) -> type[Component]:
    if not (inspect.isclass(component) and issubclass(component, Component)):
        raise TypeError(f"{component!r} is not a subclass of a kind of component")
    if not hasattr(component, "kind") or not isinstance(vars(component).get("name"), str):
        raise TypeError(f"{component.__name__} needs a kind as its base class, and a `name`")
    if missing := component.__abstractmethods__:
        raise TypeError(f"{component.__name__} lacks the method `{min(missing)}`")
    if unknown := set(component.unsupported) - set(ANALYSES):
        raise TypeError(
            f"{component.__name__} declares `{min(unknown)}` as unsupported. "
            f"The choices are {', '.join(ANALYSES)}"
        )
    if issubclass(component, Population) and (odd := set(component.takes) - Population.takes):
        raise TypeError(
            f"{component.__name__} takes `{min(odd)}`. "
            f"The choices are {', '.join(sorted(Population.takes))}"
        )
    return component


def _is_own(point: metadata.EntryPoint) -> bool:
    return point.dist is not None and point.dist.name == _OWN_PACKAGE


def load_registry() -> Registry:
    """A registry of the components of every installed plugin. `installed` caches it."""
    registry = Registry()
    points = metadata.entry_points(group=hooks.PROJECT)
    # Our own package comes first, so that no plugin can take the name of a built-in.
    for point in sorted(points, key=lambda point: (not _is_own(point), point.name)):
        registry.load(point)
    return registry


installed = functools.cache(load_registry)
