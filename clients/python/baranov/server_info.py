"""What a server says of itself, and of its components."""

from dataclasses import dataclass

from baranov.v1 import service_pb2


@dataclass(frozen=True)
class ServerInfo:
    version: str
    user: str
    workers: int
    limits: dict[str, int]


@dataclass(frozen=True)
class Option:
    name: str
    type: str
    default: str
    description: str


@dataclass(frozen=True)
class Component:
    kind: str
    name: str
    description: str
    options: tuple[Option, ...]
    package: str
    version: str


@dataclass(frozen=True)
class Plugins:
    components: tuple[Component, ...]
    failures: tuple[str, ...]
    """Why each plugin that did not load did not."""
    spec_schema: str
    """A JSON Schema of the spec, for editors."""


def plugins_from(reply: service_pb2.ListPluginsResponse) -> Plugins:
    components = tuple(
        Component(
            one.kind,
            one.name,
            one.description,
            tuple(Option(o.name, o.type, o.default_value, o.description) for o in one.options),
            one.package.name,
            one.package.version,
        )
        for one in reply.components
    )
    return Plugins(
        components, tuple(f"{f.package}: {f.reason}" for f in reply.failures), reply.spec_schema
    )
