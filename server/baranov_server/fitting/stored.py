"""The state that is stored with a job, for others to build on. Later releases must read it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from baranov_server.engine.verdict import Verdict
from baranov_server.fitting.fitted_job import FittedJob, FittedRun
from baranov_server.model.inputs import Inputs
from baranov_server.spec.advice import ADVICE_SECTIONS, fitted_part
from baranov_server.spec.runs import run_spec

State = Mapping[str, Any]
"""Arrays by name: `about`, as JSON, and those of each member k, as in `effects_k`."""

_ARRAYS = ("names", "effects", "covariance", "draws", "divergent")


def state_of(job: FittedJob) -> State:
    """The arrays to store with a job, from which `StoredJob.read` restores its fitted runs."""
    members = [
        {
            "run": one.run,
            "weight": one.weight,
            "spec": fitted_part(one.inputs.spec),
            "verdict": asdict(one.verdict),
        }
        for one in job.members
    ]
    about = {
        "packages": job.outcome.provenance.packages,
        "asked": fitted_part(job.asked.spec),
        "members": members,
    }
    arrays = {
        f"{name}_{k}": np.asarray(value)
        for k, member in enumerate(job.members)
        for name in _ARRAYS
        if (value := getattr(member, name)) is not None
    }
    return {"about": json.dumps(about, default=str), **arrays}


@dataclass(frozen=True)
class StoredJob:
    """The state of the job that a new one builds on."""

    packages: dict[str, str]
    members: tuple[FittedRun, ...]
    same_model: bool
    """Whether the new job asks for the model that was fitted, apart from its advice."""

    @classmethod
    def read(cls, state: State, asked: Inputs) -> "StoredJob":
        about = json.loads(str(state["about"]))
        same = about["asked"] == json.loads(json.dumps(fitted_part(asked.spec), default=str))
        members = []
        for k, one in enumerate(about["members"]):
            # A run may change the advice too, such as the recruitment of its projection.
            own = run_spec(asked.spec, one["run"], asked.file) if same else asked.spec
            members.append(_member(state, k, one, replace(asked, spec=own)))
        return cls(about["packages"], tuple(members), same)


def _member(state: State, k: int, about: dict[str, Any], asked: Inputs) -> FittedRun:
    arrays: dict[str, Any] = {name: state.get(f"{name}_{k}") for name in _ARRAYS}
    arrays["names"] = arrays["names"].tolist()
    verdict: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in about["verdict"].items()
    }
    return FittedRun(
        replace(asked, spec=_with_advice(about["spec"], asked.spec)),
        verdict=Verdict(**verdict),
        run=about["run"],
        weight=about["weight"],
        **arrays,
    )


def _with_advice(fitted: dict[str, Any], asked: dict[str, Any]) -> dict[str, Any]:
    """The spec that was fitted, with the advice that is asked for now."""
    advice = {key: value for key, value in asked.items() if key in ADVICE_SECTIONS}
    settings = asked.get("parameters", {}).items()
    of_curves = {name: setting for name, setting in settings if name.startswith("curve.")}
    return fitted | advice | {"parameters": fitted["parameters"] | of_curves}
