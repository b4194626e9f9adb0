"""An option has one name in the proto, in Python and on the command line. R checks its own."""

import inspect

import pytest
import typer.main

import baranov
from baranov.cli.commands import app
from baranov.v1.analysis_pb2 import Analysis
from tests.surface.listing import ROOT, r

COMMANDS = typer.main.get_command(app).commands


def flags(command):
    return {flag for one in COMMANDS[command].params for flag in one.opts}


@pytest.mark.parametrize("analysis", list(Analysis.DESCRIPTOR.fields), ids=lambda field: field.name)
def test_an_analysis_has_the_same_options_everywhere(analysis):
    options = set(analysis.message_type.fields_by_name)
    arguments = inspect.signature(getattr(baranov, analysis.name)).parameters
    assert set(arguments) - {"source", "job"} == options

    expected = {f"--{name}".replace("_", "-") for name in options}
    assert flags(analysis.name.replace("_", "-")) - flags("fit") == expected


def test_the_page_on_compatibility_lists_every_public_name():
    page = (ROOT / "docs/compatibility.md").read_text("utf-8")
    in_r = [line.partition("(")[0] for line in r() if not line.startswith("S3method")]
    methods = [name for name in dir(baranov.Client) if not name.startswith("_")]
    names = [*baranov.__all__, *methods, *COMMANDS, *in_r]
    assert [name for name in names if f"`{name}`" not in page] == []
