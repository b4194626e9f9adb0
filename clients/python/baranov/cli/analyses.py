"""A command for each method of `Analyses`, with that method's options and docstring."""

import inspect
import re
import types
import typing
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from baranov.analyses import Analyses
from baranov.cli.session import analyse

commands = typer.Typer()


def _add_command(method: Callable[..., Any]) -> None:
    """Its own options come after the model, and before those that all analyses have."""
    summary, _, details = (inspect.getdoc(method) or "").partition("\n\n")
    helps = dict(re.findall(r"^(\w+): (.+)$", details, re.MULTILINE))
    arguments = inspect.signature(method).parameters.values()
    own = [_as_flag(one, helps[one.name]) for one in arguments if one.kind is one.KEYWORD_ONLY]
    model, *common = list(inspect.signature(analyse).parameters.values())[1:-1]

    def command(**given: Any) -> None:
        analyse(method.__name__, **given)

    vars(command)["__signature__"] = inspect.Signature([model, *own, *common])
    command.__annotations__ = {one.name: one.annotation for one in (model, *own, *common)}
    commands.command(method.__name__.replace("_", "-"), help=summary)(command)


def _as_flag(argument: inspect.Parameter, text: str) -> inspect.Parameter:
    """A sequence becomes a flag that can be repeated, and an optional yes or no a pair of flags."""
    kind, flags = argument.annotation, "--" + argument.name.replace("_", "-")
    inner = typing.get_args(kind)[0] if isinstance(kind, types.UnionType) else kind
    shown = None
    if typing.get_origin(inner) is Sequence:
        shown = argument.name.removesuffix("s").upper()
        kind, text = types.GenericAlias(list, typing.get_args(inner)) | None, f"{text} Repeatable."
    elif inner is bool and argument.default is None:
        flags += f"/--no-{flags[2:]}"
    option = typer.Option(flags, help=text, metavar=shown, show_default=False)
    return argument.replace(annotation=Annotated[kind, option])


for _name, _method in vars(Analyses).items():
    if inspect.isfunction(_method) and _name != "run":
        _add_command(_method)
