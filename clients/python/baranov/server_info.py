"""What a server says of itself, and of its components."""

from dataclasses import dataclass

from baranov.v1 import service_pb2


@dataclass(frozen=True)
class ServerInfo:
    """A server's version, workers and limits, and who you are to it."""

    version: str
    user: str
    """Empty on a server without users."""
    workers: int
    limits: dict[str, int]


@dataclass(frozen=True)
class Option:
    """One option of a component."""

    name: str
    type: str
    default_value: str
    """As it would be written in TOML, or "required", or "unset"."""
    description: str


@dataclass(frozen=True)
class Component:
    """A component that the server has installed, with its options and its package."""

    kind: str
    name: str
    description: str
    options: tuple[Option, ...]
    package: str
    version: str


@dataclass(frozen=True)
class Plugins:
    """The components that a server has, and the plugins that failed to load."""

    components: tuple[Component, ...]
    failures: tuple[str, ...]
    """Why each plugin that did not load did not."""
    spec_schema: str
    """A JSON Schema of the spec, for editors."""


def server_info_from(reply: service_pb2.DescribeServerResponse) -> ServerInfo:
    limits = {name: int(value) for name, value in sorted(reply.limits.items())}
    return ServerInfo(reply.version, reply.user, reply.workers, limits)


def plugins_from(reply: service_pb2.ListPluginsResponse) -> Plugins:
    failures = tuple(f"{failure.package}: {failure.reason}" for failure in reply.failures)
    return Plugins(tuple(map(_component, reply.components)), failures, reply.spec_schema)


def _component(message: service_pb2.Component) -> Component:
    options = [Option(o.name, o.type, o.default_value, o.description) for o in message.options]
    return Component(
        kind=message.kind,
        name=message.name,
        description=message.description,
        options=tuple(options),
        package=message.package.name,
        version=message.package.version,
    )
