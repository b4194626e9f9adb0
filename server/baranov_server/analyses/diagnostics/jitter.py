"""Refits from scattered starting values, to find any better optimum."""

import functools

import numpy as np

from baranov_server.analyses.diagnostics.plan import Plan
from baranov_server.analyses.diagnostics.refits import (
    Attempts,
    Refit,
    accounted,
    better_optimum,
)
from baranov_server.analyses.fit import search
from baranov_server.analyses.outcome import Progress, stacked
from baranov_server.analyses.rows import where
from baranov_server.analyses.study import Study

_COLUMNS = {"run": int, "objective": float, "difference": float, "ssb_change": float}


def jitter(study: Study, jitters: int = 10, sd: float = 0.3) -> Plan:
    """`sd` is on each parameter's scale of estimation, about the model's own starting values."""
    numbers = range(1, jitters + 1)
    return Plan([functools.partial(_jittered, run, sd) for run in numbers], _conclude)


def _jittered(run: int, sd: float, study: Study, progress: Progress) -> Refit:
    model, parameters = study.base.model, study.base.model.parameters
    fixed = parameters.bounds.clip(study.rng("jitter", run).normal(parameters.start, sd))
    laplace = study.base.fit.laplace
    fit = search(model, laplace, fixed, model.random.values, phases=parameters.phases)
    return Refit.of(fit, study)


def _conclude(study: Study, attempts: Attempts) -> Study:
    study, refits = accounted(study, "jitter", attempts)
    base_ssb = where(study.outcome.tables["series"], quantity="ssb")["estimate"]
    rows = []
    for run, refit in refits.items():
        ssb = where(refit.series, quantity="ssb")["estimate"]
        rows.append(
            {
                "run": run,
                "objective": refit.objective,
                "difference": refit.objective - study.outcome.summary.objective,
                "ssb_change": np.abs(ssb / base_ssb - 1).max(),
            }
        )
    warnings = better_optimum(study, "A jittered start", attempts)
    return study.adding({"jitter": stacked(rows, _COLUMNS)}, warnings)
