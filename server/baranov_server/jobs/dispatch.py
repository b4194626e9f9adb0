"""From a request to the analysis that it asks for."""

import json
from dataclasses import replace
from typing import Any

from baranov.v1 import service_pb2
from baranov_server.analyses.fit import Start, fit_model
from baranov_server.analyses.fit_tables import fit_outcome
from baranov_server.analyses.outcome import FanOut, Outcome, Progress
from baranov_server.model.inputs import Inputs
from baranov_server.model.model import Model
from baranov_server.model.registry import installed


class VersionError(Exception):
    """The software is not that of the stored job on which a new one builds."""


def begin(
    request: service_pb2.SubmitJobRequest,
    inputs: Inputs,
    base: dict[str, Any] | None,
    progress: Progress,
) -> Outcome | FanOut:
    """`base` is the state of the stored job that this one builds on."""
    if base is not None and (changes := _changes(json.loads(str(base["packages"])))):
        if not request.allow_version_change:
            advice = "Submit the model afresh, or allow the change of version"
            raise VersionError(f"The stored job was run with {changes}. {advice}.")
        inputs = replace(inputs, notes=(*inputs.notes, f"The stored job was run with {changes}."))
    model = Model(inputs, installed())
    return fit_outcome(fit_model(model, progress, None if base is None else Start.from_state(base)))


def _changes(stored: dict[str, str]) -> str:
    current = installed().packages
    return "; ".join(
        f"{name} {version}, but "
        + (f"{current[name]} is installed" if name in current else "it is not installed")
        for name, version in stored.items()
        if current.get(name) != version
    )
