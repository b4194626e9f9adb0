"""From a request to the analysis that it asks for."""

import functools
import importlib
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from baranov.v1 import analysis_pb2, service_pb2
from baranov_server.analyses.fit import fit_model
from baranov_server.analyses.fit_tables import fit_outcome
from baranov_server.analyses.outcome import FanOut, Progress, chain
from baranov_server.analyses.study import Fitted, Stored, Study
from baranov_server.model.inputs import Inputs
from baranov_server.model.model import Model
from baranov_server.model.registry import installed
from baranov_server.problems import InputError, Problem

# Each is a function in `analyses`, imported when it is first asked for. Those of the first group
# return a plan.
_PLANS = {
    "residuals": "diagnostics.residuals.residuals",
    "retro": "diagnostics.retrospective.retrospective",
    "leave_out": "diagnostics.leave_out.leave_out",
    "jitter": "diagnostics.jitter.jitter",
    "profile": "diagnostics.profile.profile",
    "simulate": "diagnostics.simulation.simulate",
    "self_test": "diagnostics.self_test.self_test",
    "hindcast": "diagnostics.hindcast.hindcast",
    "sensitivity": "diagnostics.sensitivity.sensitivity",
}
_ADVICE = {
    "refpoints": "advice.reference_points.reference_points",
    "project": "advice.projection.project",
    "mse": "advice.closed_loop.closed_loop",
}
_OTHERS = {"diagnose": "diagnostics.usual_set.diagnose", "sample": "posterior.sampling.sample"}


class VersionError(Exception):
    """The software is not that of the work on which this builds."""


def version_changes(earlier: Mapping[str, str]) -> str:
    current = installed().packages
    return "; ".join(
        f"{name} {version}, but "
        + (f"{current[name]} is installed" if name in current else "it is not installed")
        for name, version in earlier.items()
        if current.get(name) != version
    )


def begin(
    request: service_pb2.SubmitJobRequest,
    asked: Inputs,
    state: Mapping[str, Any] | None,
    progress: Progress,
) -> Study | FanOut:
    """`state` is that of the stored job on which this one builds."""
    name = request.analysis.WhichOneof("kind") or "fit"
    options = _options(request.analysis, name, asked)
    stored = None if state is None else Stored.read(state, asked)
    if stored is not None and (changes := version_changes(stored.packages)):
        if not request.allow_version_change:
            advice = "Submit the model afresh, or allow the change of version"
            raise VersionError(f"The stored job was run with {changes}. {advice}.")
        asked = replace(asked, notes=(*asked.notes, f"The stored job was run with {changes}."))
        stored = replace(stored, same_model=False)

    if name in _ADVICE and stored is not None and stored.same_model:
        members, fit = stored.members, stored.members[0].fit
    else:
        fit = fit_model(
            Model(asked, installed()), progress, None if stored is None else stored.members[0].start
        )
        members = (Fitted.of(fit),)
    study = Study(asked, members, fit_outcome(fit), request.seed)
    if name == "fit":
        return study
    if not study.outcome.summary.converged and name != "jitter":
        return study.adding({}, [f"`{name}` was not run, since the fit did not converge."])
    progress(name.replace("_", " "))
    if name in _PLANS:
        plan = _function(_PLANS[name])(study, **options)
        return _function("diagnostics.plan.carry_out")(study, name.replace("_", " "), plan)  # type: ignore[no-any-return]
    if name in _OTHERS:
        return _function(_OTHERS[name])(study, **options)  # type: ignore[no-any-return]
    was_sampled = stored is not None and stored.members[0].draws is not None
    basis = _basis(study, options.pop("posterior", None), was_sampled)
    return chain(basis, functools.partial(_advise, name, options))  # type: ignore[no-any-return]


def _basis(study: Study, posterior: bool | None, was_sampled: bool) -> Any:
    spec = study.base.model.spec
    if not (posterior if posterior is not None else was_sampled or spec.sampling or spec.ensemble):
        if len(study.members) > 1:
            raise InputError(
                Problem(
                    "a stored ensemble has no single fit. Give the model itself", key="posterior"
                )
            )
        return (
            replace(study, members=(replace(study.base, draws=None, divergent=None),))
            if was_sampled
            else study
        )
    sampled = study.base.draws is not None
    return _function("posterior.summary.summarised" if sampled else _OTHERS["sample"])(study)


def _advise(name: str, options: dict[str, Any], study: Study) -> Any:
    return _function(_ADVICE[name])(study, **options)


def _function(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(f"baranov_server.analyses.{module}"), name)


def _options(analysis: analysis_pb2.Analysis, name: str, asked: Inputs) -> dict[str, Any]:
    """Those that were set. Counts are checked here, before anything is made of that size."""
    given: dict[str, Any] = {
        field.name: list(value) if field.is_repeated else value
        for field, value in getattr(analysis, name).ListFields()
    }
    for key, value in given.items():
        if type(value) in (int, float) and not (
            0 < value < math.inf or (value == 0 and name == "diagnose")
        ):
            raise InputError(Problem("this must be above zero", key=key))
        if type(value) is int:
            asked.tables.limits.check(
                "drawn_numbers" if name in (*_ADVICE, "sample") else "tasks_per_job", value, key=key
            )
    return given
