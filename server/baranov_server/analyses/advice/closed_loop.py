"""Closed-loop simulation: scenarios of M and recruitment, crossed with harvest rules."""

import functools
import itertools
from typing import Any

import numpy as np

from baranov_server.analyses.advice.assessment import DrawnAssessment, Part
from baranov_server.analyses.advice.basis import assessments, warnings_of
from baranov_server.analyses.advice.forward import Forward, Policy
from baranov_server.analyses.advice.full_loop import Refitter
from baranov_server.analyses.advice.full_loop_checks import check_refits
from baranov_server.analyses.advice.loop_tables import (
    KEPT,
    Batch,
    Scenario,
    scenario_tables,
    scenario_warnings,
)
from baranov_server.analyses.advice.management import rule_policy, with_error
from baranov_server.analyses.advice.path import Path
from baranov_server.analyses.advice.reference_points import with_points
from baranov_server.analyses.outcome import FanOut, Progress, Table, required
from baranov_server.analyses.study import Study
from baranov_server.model.advice_spec import Mse, Status, Target
from baranov_server.model.model import Model
from baranov_server.problems import InputError, Problem
from baranov_server.sdk import Floats

_BATCH = 3500
"""Replicates that are stepped together. More would take more memory, and no less time."""

_Findings = tuple[dict[str, Table], list[str]]
"""One scenario's tables and warnings."""


def closed_loop(study: Study, replicates: int | None = None) -> FanOut:
    mse, _ = _sections(study.base.model)
    count, limits = replicates or mse.replicates, study.asked.tables.limits
    scenarios = [
        Scenario(*pair) for pair in itertools.product(mse.natural_mortality, mse.recruitment)
    ]
    # The status must not rest on a handful of replicates, so it has its usual draws.
    usual = assessments(study, noise=mse.noise)
    study = with_points(study, usual, noise=mse.noise)
    years = _try_each_choice(usual[0], scenarios)
    limits.check("drawn_numbers", count * years * len(mse.rules) * len(KEPT), key="replicates")
    study = study.adding({}, warnings_of(usual))
    runs = _runs(study, count)
    if mse.assessment.refit_every is None:
        whole = [functools.partial(_scenario, scenario, count) for scenario in scenarios]
        return FanOut("simulating", study, whole, _conclude)
    for run in usual:
        check_refits(run, mse)
    places = [(k, row) for k, run in enumerate(runs) for row in range(run.draws.count)]
    limits.check("tasks_per_job", len(places) * len(scenarios), key="replicates")
    tasks = [
        functools.partial(_replicate, scenario, count, run, row)
        for scenario in scenarios
        for run, row in places
    ]
    return FanOut("simulating and refitting", study, tasks, _conclude_replicates)


def _sections(model: Model) -> tuple[Mse, Status]:
    if model.spec.mse is None or model.spec.status is None:
        message = "a closed loop needs the sections `[mse]` and `[status]`"
        raise InputError(Problem(message, model.inputs.file))
    return model.spec.mse, model.spec.status


def _try_each_choice(run: DrawnAssessment, scenarios: list[Scenario]) -> int:
    """With one replicate and no refits, to report bad input as such. Gives the number of years."""
    mse, first = _sections(run.model)[0], scenarios[0]
    for scenario in scenarios:
        if any(own == other for own, other in zip(scenario, first, strict=True)):
            batch = _simulate(Part(run, 0, 1), scenario)
    with run.model.context.blaming(mse.measures, "mse.measures"):
        scenario_tables([batch], mse.measures)
    return len(batch.years)


def _runs(study: Study, count: int) -> list[DrawnAssessment]:
    noise = _sections(study.base.model)[0].noise
    return study.base.cached(f"replicates {count}", lambda: assessments(study, count, noise=noise))


def _scenario(scenario: Scenario, count: int, study: Study, progress: Progress) -> _Findings:
    places = [(run, k) for run in _runs(study, count) for k in range(0, run.draws.count, _BATCH)]
    batches = []
    for done, (run, start) in enumerate(places):
        progress("simulating", done=done, total=len(places))
        batches.append(_simulate(Part(run, start, _BATCH), scenario))
    return _findings(study, batches)


def _findings(study: Study, batches: list[Batch]) -> _Findings:
    measures = _sections(study.base.model)[0].measures
    return scenario_tables(batches, measures), list(scenario_warnings(batches))


def _replicate(
    scenario: Scenario, count: int, run: int, row: int, study: Study, progress: Progress
) -> Batch:
    interval = _sections(study.base.model)[0].assessment.refit_every
    return _simulate(Part(_runs(study, count)[run], row, 1), scenario, interval)


def _simulate(run: DrawnAssessment, scenario: Scenario, refit_every: int | None = None) -> Batch:
    mse, status = _sections(run.model)
    with run.model.context.blaming(mse, "mse"):
        mortality = mse.natural_mortality[scenario.natural_mortality]
        forward = Forward(run, mse, mortality, mse.recruitment[scenario.recruitment])
        observer, refitters = with_error(mse.assessment, forward.noise), {}
        if refit_every is not None:
            refitters = {name: Refitter(forward, refit_every) for name in mse.rules}
        policies: dict[str | None, Policy] = {}
        for name, rule in mse.rules.items():
            reference = run.level(rule.relative_to or status.limit, "ssb")
            observe = refitters.get(name, observer)
            policies[name] = rule_policy(forward, rule, mse.rule_f, reference, observe)
        if scenario == mse.prevailing_scenario:
            policies[None] = forward.meeting(Target(f=0))
        paths = forward.run(policies, keep_stocks=bool(refitters))

    years = np.arange(min(forward.years[0], forward.first_choice - 1), forward.years[-1] + 1)

    def kept(path: Path, quantity: str) -> Floats:
        return path.during(quantity, years).astype(np.float32)

    return Batch(
        scenario,
        years,
        forward.first_choice,
        limit=run.level(status.limit, "ssb"),
        capped={name: paths[name].short for name in mse.rules},
        series={name: {q: kept(paths[name], q) for q in KEPT} for name in mse.rules},
        unfished_ssb=kept(paths[None], "ssb") if None in paths else None,
        refits={name: refitter.refits for name, refitter in refitters.items()},
    )


def _conclude(study: Study, values: list[Any]) -> Study:
    for findings in required(values):
        study = study.adding(*findings)
    return study


def _conclude_replicates(study: Study, values: list[Any]) -> Study:
    for _, batches in itertools.groupby(required(values), lambda batch: batch.scenario):
        study = study.adding(*_findings(study, list(batches)))
    tried, failed = (study.outcome.tables["mse_refits"][key].sum() for key in ("refits", "failed"))
    warning = f"{failed} of {tried} refits failed; each left the previous estimate in force."
    return study.adding({}, [warning]) if failed else study
