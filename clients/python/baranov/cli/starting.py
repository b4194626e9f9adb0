"""Commands that write a spec to start from."""

from pathlib import Path
from typing import Annotated

import typer

from baranov.cli import flags
from baranov.cli.session import connected

commands = typer.Typer()


@commands.command("import")
def import_(
    source: Annotated[Path, typer.Argument(help="A SAM folder, or an ASAP3 .dat file.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="Where to write.")],
    data: flags.Data = None,
    server: flags.Server = None,
) -> None:
    """Write another program's model as model.toml and CSV tables."""
    with connected(server) as client:
        from baranov.model import Model

        _tell(client.import_model(Model(source, data=data or ()), out), out)


def _tell(notes: list[str], folder: Path) -> None:
    for note in notes:
        print(f"Note: {note}")
    print(f"Wrote {folder / 'model.toml'}. Next: baranov check {folder}")
