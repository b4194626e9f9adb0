"""The public surface, as one line for each thing that a user can depend on."""

import argparse
import dataclasses
import functools
import importlib
import inspect
import json
import typing
from pathlib import Path

import typer.main

import baranov
from baranov.cli import SERVER_SIDE
from baranov.cli.commands import app
from baranov.result import Provenance
from baranov.server_info import Component, Option, Plugins, ServerInfo
from baranov_server import sdk
from baranov_server.__main__ import _parser
from baranov_server.analyses.catalogue import options_of
from baranov_server.model.registry import installed
from baranov_server.model.spec import Spec
from baranov_server.service.config import Config
from tests.surface.outputs import output_columns

FOLDER = Path(__file__).parent
ROOT = FOLDER.parents[1]


def signature(function):
    """Without annotations, whose text depends on the versions of Python and NumPy."""

    def plain(one):
        literal = one.default is one.empty or isinstance(one.default, int | float | str | None)
        default = one.default if literal or one.default == () else ...
        return one.replace(annotation=one.empty, default=default)

    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature(list(map(plain, parameters)))).replace("Ellipsis", "...")


def members(name, value):
    if not inspect.isclass(value):
        yield name + (signature(value) if inspect.isroutine(value) else "")
        return
    ours = [base for base in value.__mro__ if base.__module__.startswith("baranov")]
    yield f"{name} is a {', '.join(base.__name__ for base in ours) or 'type'}"
    if abstract := getattr(value, "__abstractmethods__", None):
        yield f"{name} needs {', '.join(sorted(abstract))}"
    if dataclasses.is_dataclass(value):
        yield name + signature(value)
    elif issubclass(value, sdk.Options):
        yield from keys(name, value)
    for key in {key for base in ours for key in vars(base) if not key.startswith(("_", "model_"))}:
        member = inspect.getattr_static(value, key)
        if isinstance(member, property | functools.cached_property):
            yield f"{name}.{key}"
        elif inspect.isroutine(member):
            yield f"{name}.{key}{signature(getattr(value, key))}"


def python():
    for module in (baranov, sdk, importlib.import_module("baranov_server.sdk.conformance")):
        for name in module.__all__:
            yield from members(f"{module.__name__}.{name}", getattr(module, name))
    for returned in (Provenance, ServerInfo, Plugins, Component, Option):
        yield from members(f"baranov: {returned.__name__}", returned)


def r():
    lines = (ROOT / "clients/r/NAMESPACE").read_text().splitlines()
    return [line for line in lines if line.startswith(("export", "S3method"))]


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        if name not in SERVER_SIDE:
            yield f"baranov {name}"
            for one in command.params:
                flags = "/".join([*one.opts, *one.secondary_opts])
                yield f"baranov {name} {flags}: {'required' if one.required else one.default!s}"
    yield from _server_commands("baranov", _parser())
    yield from (f"baranov serve: config {key}" for key in inspect.signature(Config).parameters)


def _server_commands(words, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _server_commands(f"{words} {name}", inner)
        elif action.help != argparse.SUPPRESS:
            yield f"{words} {'/'.join(action.option_strings) or action.dest}"


def keys(name, options):
    """With the required ones in one line, so that a new one is a change."""
    listed = options_of(options)
    yield f"{name} requires {json.dumps([o.name for o in listed if o.default_value == 'required'])}"
    yield from (f"{name}.{o.name}: {o.type} = {o.default_value}" for o in listed)


def _tables_within(annotation):
    is_options = inspect.isclass(annotation) and issubclass(annotation, sdk.Options)
    if is_options and not issubclass(annotation, sdk.Component):
        yield annotation
        for field in annotation.model_fields.values():
            yield from _tables_within(field.annotation)
    for argument in typing.get_args(annotation):
        yield from _tables_within(argument)


def spec():
    for table in set(_tables_within(Spec)):
        yield from keys(table.__name__, table)


def components():
    for (kind, name), entry in installed().entries.items():
        if entry.package == "baranov":
            yield from keys(f"{kind}.{name}", entry.component)


def surface(part, client):
    if part == "outputs":
        return {f"{table}: {column}" for table, column in output_columns(client)}
    return set(_LISTS[part]())


_LISTS = {one.__name__: one for one in (python, r, commands, spec, components)}
PARTS = (*_LISTS, "outputs")
