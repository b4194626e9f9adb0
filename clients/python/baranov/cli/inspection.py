"""Commands that look at a model or a server without running a job."""

import sys
import textwrap
from typing import Annotated

import typer

from baranov.cli import flags
from baranov.cli.session import connected
from baranov.errors import InputError, bad_input

commands = typer.Typer()


@commands.command()
def check(
    model: flags.Model,
    data: flags.Data = None,
    server: flags.Server = None,
    parameters: Annotated[
        bool, typer.Option("--parameters", help="List the parameters and their starting values.")
    ] = False,
) -> None:
    """Report a model's problems, or show what it will use."""
    with connected(server) as client:
        from baranov.frames import rows_of
        from baranov.model import Model
        from baranov.result import aligned, figure

        checked = client.check(Model(model, data=data or ()))
    if checked.problems:
        raise InputError(checked.problems)
    print(checked)
    if parameters:
        rows = [
            [r["name"], r["status"], figure(r["start"])]
            for r in rows_of(checked.tables.columns("parameters"))
        ]
        print("\n" + aligned([["Parameter", "Status", "Start"], *rows], 2))


@commands.command()
def plugins(
    name: Annotated[
        str, typer.Argument(help="A component or a kind, to show its equation and options.")
    ] = "",
    server: flags.Server = None,
) -> None:
    """List the components that a spec can use."""
    with connected(server) as client:
        found = client.plugins()
    for failure in found.failures:
        print(f"Not loaded: {failure}", file=sys.stderr)
    chosen = [c for c in found.components if name in ("", c.name, c.kind, f"{c.kind}.{c.name}")]
    if not chosen:
        raise bad_input(f"there is no component or kind `{name}`. `baranov plugins` lists them")
    kind = None
    for component in chosen:
        origin = (
            "" if component.package == "baranov" else f" [{component.package} {component.version}]"
        )
        if name:
            print(f"{component.kind}.{component.name}{origin}\n")
            print(textwrap.indent(component.description, "  "), end="\n\n")
            for option in component.options:
                print(f"  {option.name}: {option.type} ({option.default})")
                for line in textwrap.wrap(option.description, 90):
                    print(f"      {line}")
            print()
        else:
            if kind != (kind := component.kind):
                print(kind)
            print(f"  {component.name:23} {component.description.partition(chr(10))[0]}{origin}")
