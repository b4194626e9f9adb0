"""A diagnostic as tasks and a conclusion, so that several can share one fan-out."""

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from baranov_server.analyses.fit import Fit
from baranov_server.analyses.fit_tables import LIMITS, Z_95, quantity_tables
from baranov_server.analyses.outcome import FanOut, Progress, Table, TaskFailure, stacked
from baranov_server.analyses.study import Study
from baranov_server.analyses.verdict import verdict_text
from baranov_server.problems import listing

SERIES = {"quantity": str, "year": int, **LIMITS}
_SAME_OPTIMUM = 1e-3


@dataclass(frozen=True)
class Plan:
    tasks: Sequence[Callable[[Study, Progress], Any]]
    conclude: Callable[[Study, list[Any]], Study]


def carry_out(study: Study, stage: str, *plans: Plan) -> FanOut:
    tasks = [task for plan in plans for task in plan.tasks]
    study.asked.tables.limits.check("tasks_per_job", len(tasks))
    steps = [(len(plan.tasks), plan.conclude) for plan in plans]
    return FanOut(stage, study, tasks, functools.partial(_conclude, steps))


def _conclude(
    steps: list[tuple[int, Callable[..., Study]]], study: Study, values: list[Any]
) -> Study:
    remaining = iter(values)
    for count, conclude in steps:
        study = conclude(study, list(itertools.islice(remaining, count)))
    return study


@dataclass(frozen=True)
class Refit:
    """What comes back from a worker."""

    converged: bool
    objective: float
    note: str
    series: Table
    details: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: Fit, base: Iterable[str] = (), **details: Any) -> "Refit":
        """Of its warnings, those that the `base` run has too are not repeated."""
        verdict, margin = fit.estimate.verdict, Z_95 * fit.errors
        notes = [verdict_text(fit)] * (not verdict.converged)
        notes += [warning for warning in fit.model.warnings if warning not in base]
        with np.errstate(all="ignore"):
            series = quantity_tables(
                fit.run, fit.derived, fit.derived - margin, fit.derived + margin
            )["series"]
        own = np.isin(series["quantity"], [reported.name for reported, _ in fit.run.series()])
        table = {key: column[own] for key, column in series.items()}
        return cls(verdict.converged, fit.estimate.point.objective, " ".join(notes), table, details)


def accounted(
    study: Study, analysis: str, runs: Sequence[Any], values: Sequence[Refit | TaskFailure]
) -> tuple[Study, dict[Any, Refit]]:
    """Enter every refit in the table `refits`, and return those that converged, by run."""
    rows, sound = [], {}
    for run, value in zip(runs, values, strict=True):
        row = {"analysis": analysis, "run": str(run)}
        if isinstance(value, TaskFailure):
            rows.append(row | {"state": "failed", "objective": np.nan, "note": value.reason})
            continue
        state = "converged" if value.converged else "not converged"
        rows.append(row | {"state": state, "objective": value.objective, "note": value.note})
        if value.converged:
            sound[run] = value
    lost = [run for run in runs if run not in sound]
    count = f"{len(lost)} of {len(runs)}"
    warning = f"{analysis}: {count} refits failed or did not converge, and are left out"
    reasons = [value.reason for value in values if isinstance(value, TaskFailure)]
    warning = " ".join([f"{warning} ({listing(lost)}).", *reasons[:1]])
    table = stacked(
        rows, {"analysis": str, "run": str, "state": str, "objective": float, "note": str}
    )
    return study.adding({"refits": table}, [warning] * bool(lost)), sound


def better_optimum(study: Study, cause: str, values: Sequence[Refit | TaskFailure]) -> list[str]:
    """A warning, if a refit of the same model went lower. It need not have converged to show it."""
    objectives = [value.objective for value in values if isinstance(value, Refit)]
    gain = study.outcome.summary.objective - min(objectives, default=np.inf)
    warning = f"{cause} lowered the objective by {gain:.3g}: the base fit is not the best."
    return [warning] if gain > _SAME_OPTIMUM else []


def series_by_run(key: str, refits: dict[Any, Refit]) -> Table:
    kind = type(next(iter(refits), ""))
    return stacked(
        ({key: run, **refit.series} for run, refit in refits.items()), {key: kind, **SERIES}
    )


def rows_where(table: Table, **wanted: Any) -> Table:
    chosen = np.logical_and.reduce([table[key] == value for key, value in wanted.items()])
    return {key: column[chosen] for key, column in table.items()}
