"""Sensitivity runs: named changes to the spec, each fitted from the base run's estimates."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from baranov_server.analyses.diagnostics.comparison import Entry, comparison
from baranov_server.analyses.diagnostics.plan import Plan, Refit, accounted, series_by_run
from baranov_server.analyses.fit import fit_model
from baranov_server.analyses.fit_tables import provenance
from baranov_server.analyses.outcome import Progress
from baranov_server.analyses.study import Study
from baranov_server.model.inputs import Inputs
from baranov_server.model.model import Model
from baranov_server.model.registry import installed
from baranov_server.model.runs import BASE, named_runs, run_spec
from baranov_server.problems import InputError, Problem


def run_model(asked: Inputs, run: str) -> Model:
    try:
        return Model(replace(asked, spec=run_spec(asked.spec, run, asked.file)), installed())
    except InputError as error:
        raise InputError(
            *(replace(p, message=f"in the run `{run}`: {p.message}") for p in error.problems)
        ) from None


def sensitivity(study: Study, runs: Sequence[str] = ()) -> Plan:
    asked = study.asked
    chosen = [
        run for run in dict.fromkeys(runs or named_runs(asked.spec, asked.file)) if run != BASE
    ]
    if not chosen:
        raise InputError(Problem("the spec has no `[runs.NAME]` and no `[grid]`", asked.file))
    for run in chosen:
        run_model(asked, run)
    return Plan(
        [functools.partial(_run, run) for run in chosen], functools.partial(_conclude, chosen)
    )


def _run(run: str, study: Study, progress: Progress) -> Refit:
    fit = fit_model(run_model(study.asked, run), start=study.base.start)
    point = fit.estimate.point
    entry = Entry(
        run,
        fit.estimate.verdict.converged,
        point.objective,
        len(point.fixed),
        provenance(fit.model).observation_digest,
    )
    return Refit.of(fit, study.outcome.summary.warnings, entry=entry)


def _conclude(runs: list[str], study: Study, values: list[Any]) -> Study:
    study, refits = accounted(study, "sensitivity", runs, values)
    summary, digest = study.outcome.summary, study.outcome.provenance.observation_digest
    entries = [Entry(BASE, summary.converged, summary.objective, summary.n_fixed, digest)]
    entries += [value.details["entry"] for value in values if isinstance(value, Refit)]
    return study.adding(
        {"sensitivity": series_by_run("run", refits), "comparison": comparison(entries)}
    )
