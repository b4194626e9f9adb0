"""Commands that look at a model or a server without running a job."""

import difflib
import math
import re
import sys
import textwrap
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from baranov.cli import flags
from baranov.cli.session import changes_from, connected
from baranov.errors import InputError, Problem, bad_input
from baranov.text import aligned, figure

commands = typer.Typer()


@commands.command()
def check(
    model: flags.Model,
    data: flags.Data = None,
    run: flags.Run = None,
    merge: flags.Merge = None,
    settings: flags.Settings = None,
    server: flags.Server = None,
    parameters: Annotated[
        bool, typer.Option("--parameters", help="List the parameters and their starting values.")
    ] = False,
    cells: Annotated[
        bool, typer.Option("--cells", help="Show each fleet's data as read, by year and age.")
    ] = False,
) -> None:
    """Report a model's problems, or show what it will use."""
    with connected(server) as client:
        from baranov.frames import rows_of
        from baranov.model import Model

        checked = client.check(
            Model(model, data=data or ()), run=run, changes=changes_from(merge, settings)
        )
    if checked.problems:
        folders = [*(data or ()), model if model.is_dir() else model.parent]
        raise InputError([_with_nearest_file(problem, folders) for problem in checked.problems])
    print(checked)
    if cells:
        _print_cells(rows_of(checked.tables.columns("cells")))
    if parameters:
        rows = [
            [r["name"], r["status"], figure(r["start"])]
            for r in rows_of(checked.tables.columns("parameters"))
        ]
        print("\n" + aligned([["Parameter", "Status", "Start"], *rows], 2))


def _with_nearest_file(problem: Problem, folders: list[Path]) -> Problem:
    """Only the client can see what the folders hold."""
    if missing := re.match(r"the table `(.+)` was not found", problem.message):
        names = {path.name.lower(): path.name for folder in folders for path in folder.glob("*")}
        for nearest in difflib.get_close_matches(missing[1].lower(), names, 1, 0.75):
            return replace(problem, message=f"{problem.message}. Did you mean `{names[nearest]}`?")
    return problem


def _print_cells(rows: list[dict[str, Any]]) -> None:
    fleets: dict[str, dict[int, dict[str, str]]] = {}
    for row in rows:
        age = "Value" if math.isnan(row["age"]) else f"{row['age']:g}"
        years = fleets.setdefault(f"{row['fleet']} {row['sex']}".strip(), {})
        value = "-" if math.isnan(row["value"]) else f"{row['value']:.8g}"
        years.setdefault(row["year"], {})[age] = value
    for fleet, years in fleets.items():
        header = ["Year", *next(iter(years.values()))]
        body = [[str(year), *values.values()] for year, values in years.items()]
        print(f"\n{fleet}\n{aligned([header, *body], 1)}")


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
        known = {word for c in found.components for word in (c.name, c.kind)}
        nearest = difflib.get_close_matches(name, known, 1)
        hint = f"Did you mean `{nearest[0]}`?" if nearest else "`baranov plugins` lists them"
        raise bad_input(f"there is no component or kind `{name}`. {hint}")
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


@commands.command()
def schema(server: flags.Server = None) -> None:
    """Print a JSON Schema of the spec, for editors."""
    with connected(server) as client:
        print(client.plugins().spec_schema)


@commands.command()
def compare(
    models: Annotated[
        list[str], typer.Argument(metavar="MODEL...", help="Two or more models, or job:ID.")
    ],
    data: flags.Data = None,
    server: flags.Server = None,
) -> None:
    """Compare models or stored jobs by AIC."""
    stored = any(model.startswith("job:") for model in models)
    with connected(server, needed_for="job:ID" * stored) as client:
        from baranov.model import Model

        table = client.compare(
            *(client.job(m) if m.startswith("job:") else Model(m, data=data or ()) for m in models)
        )
    rows = [
        [r.run, f"{r.objective:.3f}", str(r.n_fixed), f"{r.aic:.2f}", f"{r.delta_aic:.2f}", r.note]
        for r in table.itertuples()
    ]
    print(aligned([["Run", "Objective", "Parameters", "AIC", "Delta AIC", ""], *rows]))  # type: ignore[list-item]
