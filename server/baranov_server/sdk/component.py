"""A component is its options, a name, and a docstring with its equation."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Protocol

from pydantic import ValidationInfo, model_validator

from baranov_server.sdk.options import Options

ANALYSES = ("simulation", "residuals", "peel")
"""What every component of a model supports, unless it declares otherwise."""


class Catalogue(Protocol):
    def find(self, kind: str, name: str) -> type["Component"]:
        """Raises ValueError for a name that is not known."""


class Component(Options):
    """In a spec, the key `model` picks a component by name and the other keys are its options.

    A field whose type is a kind of component takes such a table, or just a name.
    """

    kind: ClassVar[str]
    name: ClassVar[str]
    """What a spec calls it, as `model`. Each component sets its own."""
    unsupported: ClassVar[Mapping[str, str]] = {}
    """What it lacks, of "simulation", "residuals" and "peel", and why. Its description shows it."""

    @model_validator(mode="wrap")
    @classmethod
    def _choose(cls, written: Any, handler: Callable[[Any], Any], info: ValidationInfo) -> Any:
        if isinstance(written, Component):
            return handler(written)
        if hasattr(cls, "name"):
            return handler(with_default_models(cls, written))
        options = {"model": written} if isinstance(written, str) else written
        if not isinstance(options, dict) or not isinstance(options.get("model"), str):
            raise ValueError('needs `model = "..."`. `baranov plugins` lists the choices')
        if info.context is None:
            raise ValueError("components are found by name only in a spec; pass an instance")
        catalogue: Catalogue = info.context
        chosen = catalogue.find(cls.kind, options["model"])
        if not issubclass(chosen, cls):
            raise ValueError(f"`{chosen.name}` cannot be used here")
        rest = {key: value for key, value in options.items() if key != "model"}
        return chosen.model_validate(rest, context=catalogue)


def with_default_models(owner: type[Options], written: Any) -> Any:
    """A nested component that gives options but no `model` is the field's default one."""
    if not isinstance(written, dict):
        return written
    completed = dict(written)
    for key, field in owner.model_fields.items():
        kind = field.annotation
        nested = isinstance(kind, type) and issubclass(kind, Component)
        if nested and isinstance(field.default, str) and isinstance(written.get(key), dict):
            completed[key] = {"model": field.default, **written[key]}
    return completed
