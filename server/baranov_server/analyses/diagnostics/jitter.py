"""Refits from scattered starting values, to find any better optimum."""

import functools
from typing import Any

import numpy as np

from baranov_server.analyses.diagnostics.plan import (
    Plan,
    Refit,
    accounted,
    better_optimum,
    rows_where,
)
from baranov_server.analyses.fit import search
from baranov_server.analyses.outcome import Progress, stacked
from baranov_server.analyses.study import Study


def jitter(study: Study, runs: int = 10, sd: float = 0.3) -> Plan:
    """`sd` is on each parameter's scale of estimation, about the model's own starting values."""
    return Plan([functools.partial(_jittered, run, sd) for run in range(1, runs + 1)], _conclude)


def _jittered(run: int, sd: float, study: Study, progress: Progress) -> Refit:
    model, parameters = study.base.model, study.base.model.parameters
    fixed = parameters.bounds.clip(study.rng("jitter", run).normal(parameters.start, sd))
    fit = search(
        model, study.base.fit.laplace, fixed, model.random.values, phases=parameters.phases
    )
    return Refit.of(fit, model.warnings)


def _conclude(study: Study, values: list[Any]) -> Study:
    study, refits = accounted(study, "jitter", range(1, len(values) + 1), values)
    ssb = rows_where(study.outcome.tables["series"], quantity="ssb")["estimate"]
    rows = [
        {
            "run": run,
            "objective": refit.objective,
            "difference": refit.objective - study.outcome.summary.objective,
            "ssb_change": np.abs(
                rows_where(refit.series, quantity="ssb")["estimate"] / ssb - 1
            ).max(),
        }
        for run, refit in refits.items()
    ]
    table = stacked(
        rows, {"run": int, "objective": float, "difference": float, "ssb_change": float}
    )
    return study.adding({"jitter": table}, better_optimum(study, "A jittered start", values))
