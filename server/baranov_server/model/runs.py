"""The model of one of a spec's runs."""

from dataclasses import replace

from baranov_server.model.inputs import Inputs
from baranov_server.model.model import Model
from baranov_server.problems import InputError
from baranov_server.spec.registry import installed
from baranov_server.spec.runs import run_spec


def run_model(asked: Inputs, run: str) -> Model:
    """Build the model of a named run. Any problem in its input is prefixed with that name."""
    try:
        return Model(replace(asked, spec=run_spec(asked.spec, run, asked.file)), installed())
    except InputError as error:
        problems = (replace(p, message=f"in the run `{run}`: {p.message}") for p in error.problems)
        raise InputError(*problems) from None
