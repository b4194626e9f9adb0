"""From a request to the analysis that it asks for."""

import functools
import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from baranov.v1 import analysis_pb2, service_pb2
from baranov_server.analyses.fit import fit_model
from baranov_server.analyses.fit_tables import fit_outcome
from baranov_server.analyses.outcome import FanOut, Progress, chain
from baranov_server.analyses.stored import Stored
from baranov_server.analyses.study import Fitted, Study
from baranov_server.limits import Limits
from baranov_server.model.inputs import Inputs
from baranov_server.model.model import Model
from baranov_server.model.registry import installed
from baranov_server.problems import InputError, Problem

Step = Study | FanOut
"""A finished job, or work that it spreads over the workers before it goes on."""

# Each is a function in `analyses`, imported when it is first asked for. Those of the first group
# return a plan of refits, and the others a step.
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
) -> Step:
    """`state` is that of the stored job on which this one builds."""
    name = request.analysis.WhichOneof("kind") or "fit"
    options = _options(request.analysis, name, asked.tables.limits)
    stored = None if state is None else Stored.read(state, asked)
    if stored is not None and (changes := version_changes(stored.packages)):
        note = f"The stored job was run with {changes}."
        if not request.allow_version_change:
            raise VersionError(f"{note} Submit the model afresh, or allow the change of version.")
        asked = replace(asked, notes=(*asked.notes, note))
        stored = replace(stored, same_model=False)

    if name in _ADVICE and stored is not None and stored.same_model:
        members, fit = stored.members, stored.members[0].fit
    else:
        model = Model(asked, installed())
        start = None if stored is None else stored.members[0].start_for(model)
        fit = fit_model(model, progress, start)
        members = (Fitted.of(fit),)
    study = Study(asked, members, fit_outcome(fit), request.seed)
    if name == "fit":
        return study
    if not study.outcome.summary.converged and name != "jitter":
        return study.adding({}, [f"`{name}` was not run, since the fit did not converge."])

    stage = name.replace("_", " ")
    progress(stage)
    if name in _PLANS:
        plan = _function(_PLANS[name])(study, **options)
        return _function("diagnostics.plan.carry_out")(study, stage, plan)
    if name in _OTHERS:
        return _function(_OTHERS[name])(study, **options)
    was_sampled = stored is not None and stored.members[0].draws is not None
    basis = _basis(study, options.pop("posterior", None), was_sampled)
    advice: Step = chain(basis, functools.partial(_function(_ADVICE[name]), **options))
    return advice


def _basis(study: Study, posterior: bool | None, was_sampled: bool) -> Step:
    """What advice is to rest on: the fit alone, or its posterior."""
    if posterior is None:
        spec = study.base.model.spec
        posterior = bool(was_sampled or spec.sampling or spec.ensemble)
    if posterior:
        has_draws = study.base.draws is not None
        return _function("posterior.summary.summarised" if has_draws else _OTHERS["sample"])(study)
    if len(study.members) > 1:
        message = "a stored ensemble has no single fit. Give the model itself"
        raise InputError(Problem(message, key="posterior"))
    if was_sampled:
        return replace(study, members=(replace(study.base, draws=None, divergent=None),))
    return study


def _function(path: str) -> Callable[..., Step]:
    module_name, _, name = path.rpartition(".")
    module = importlib.import_module(f"baranov_server.analyses.{module_name}")
    function: Callable[..., Step] = getattr(module, name)
    return function


def _options(analysis: analysis_pb2.Analysis, name: str, limits: Limits) -> dict[str, Any]:
    """Those that were set. Counts are checked here, before anything is made of that size."""
    given: dict[str, Any] = {
        field.name: list(value) if field.is_repeated else value
        for field, value in getattr(analysis, name).ListFields()
    }
    limit = "drawn_numbers" if name in (*_ADVICE, "sample") else "tasks_per_job"
    for key, value in given.items():
        leaves_one_out = name == "diagnose" and value == 0
        if type(value) in (int, float) and not (0 < value < math.inf or leaves_one_out):
            raise InputError(Problem("this must be above zero", key=key))
        if type(value) is int:
            limits.check(limit, value, key=key)
    return given
