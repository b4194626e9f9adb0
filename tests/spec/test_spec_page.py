"""docs/spec.md names every key, and its examples are valid."""

import re
import tomllib
from dataclasses import replace

import pytest

from baranov_server.sdk import Block, Prior, Source
from baranov_server.spec.parameter_settings import ParameterSettings
from baranov_server.spec.runs import named_runs, run_spec
from baranov_server.spec.sections import Estimation, Spec, Units
from tests.in_process import ROOT, build, trial

PAGE = (ROOT / "docs/spec.md").read_text()


@pytest.mark.parametrize(
    "options", [Spec, Units, Estimation, ParameterSettings, Prior, Source, Block]
)
def test_every_key_is_named(options):
    rows = "\n".join(line for line in PAGE.splitlines() if line.startswith("|"))
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", rows))))
    assert set(options.model_fields) - named == set()


def test_the_examples_make_one_model_with_its_runs():
    spec = tomllib.loads("\n".join(re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)))
    runs = named_runs(spec, "")
    assert len(runs) == 1 + 2 + 4
    assert "natural_mortality.values=0.15, recruitment.model=ricker" in runs
    for name in runs:
        build(replace(trial(), spec=run_spec(spec, name, "")))
