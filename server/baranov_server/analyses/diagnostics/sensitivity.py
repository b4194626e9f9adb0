"""Sensitivity runs: named changes to the spec, each fitted from the base run's estimates."""

import functools
from collections.abc import Sequence
from dataclasses import replace

from baranov_server.analyses.diagnostics.comparison import Entry, comparison, is_penalised
from baranov_server.analyses.diagnostics.plan import Plan
from baranov_server.analyses.diagnostics.refits import (
    Attempts,
    Refit,
    accounted,
    series_by_run,
)
from baranov_server.analyses.fit import fit_model
from baranov_server.analyses.fit_tables import likelihood_table, provenance
from baranov_server.analyses.outcome import AnalysisError, Progress
from baranov_server.analyses.study import Study
from baranov_server.model.inputs import Inputs
from baranov_server.model.model import Model
from baranov_server.model.registry import installed
from baranov_server.model.runs import BASE, named_runs, run_spec
from baranov_server.problems import InputError, Problem, listing


def run_model(asked: Inputs, run: str) -> Model:
    try:
        return Model(replace(asked, spec=run_spec(asked.spec, run, asked.file)), installed())
    except InputError as error:
        problems = (replace(p, message=f"in the run `{run}`: {p.message}") for p in error.problems)
        raise InputError(*problems) from None


def sensitivity(study: Study, runs: Sequence[str] = ()) -> Plan:
    asked = study.asked
    named = dict.fromkeys(runs or named_runs(asked.spec, asked.file))
    chosen = [run for run in named if run != BASE]
    if not chosen:
        raise InputError(Problem("the spec has no `[runs.NAME]` and no `[grid]`", asked.file))
    packages = {run: provenance(run_model(asked, run)).packages for run in chosen}
    tasks = [functools.partial(_run, run, packages[run]) for run in chosen]
    return Plan(tasks, functools.partial(_conclude, chosen))


def _run(run: str, packages: dict[str, str], study: Study, progress: Progress) -> Refit:
    model = run_model(study.asked, run)
    # A run may use a plugin that the base run does not.
    if provenance(model).packages != packages:
        wanted = listing(f"{name} {version}" for name, version in packages.items())
        raise AnalysisError(f"This worker was refused: the run needs {wanted}.")
    fit = fit_model(model, start=study.base.start_for(model))
    point = fit.estimate.point
    entry = Entry(
        run,
        fit.estimate.verdict.converged,
        point.objective,
        len(point.fixed),
        provenance(fit.model).observation_digest,
        is_penalised(likelihood_table(fit)),
    )
    return Refit.of(fit, study, entry=entry)


def _conclude(runs: list[str], study: Study, attempts: Attempts) -> Study:
    study, refits = accounted(study, "sensitivity", attempts, runs)
    summary, digest = study.outcome.summary, study.outcome.provenance.observation_digest
    penalised = is_penalised(study.outcome.tables["likelihood"])
    base = Entry(BASE, summary.converged, summary.objective, summary.n_fixed, digest, penalised)
    others = [one.details["entry"] for one in attempts if isinstance(one, Refit)]
    series = series_by_run("run", str, refits)
    return study.adding({"sensitivity": series, "comparison": comparison([base, *others])})
