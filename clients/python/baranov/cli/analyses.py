"""Commands that run an analysis."""

import typer

from baranov.cli import flags
from baranov.cli.session import analyse

commands = typer.Typer()


@commands.command()
def fit(
    model: flags.ModelOrJob,
    data: flags.Data = None,
    out: flags.Out = None,
    server: flags.Server = None,
    detach: flags.Detach = False,
    language: flags.Language = "en",
    label: flags.Label = "",
    allow_version_change: flags.AllowVersionChange = False,
) -> None:
    """Fit a model by maximum likelihood."""
    analyse(
        "fit",
        model,
        data,
        out,
        server,
        detach,
        language,
        label=label,
        allow_version_change=allow_version_change,
    )
