"""A likelihood profile over one parameter, by component of the objective."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from baranov_server.analyses.diagnostics.plan import Plan, Refit, accounted, better_optimum
from baranov_server.analyses.fit import search
from baranov_server.analyses.outcome import Progress, stacked
from baranov_server.analyses.study import Study
from baranov_server.problems import InputError, Problem, suggestion


def profile(study: Study, parameter: str = "", values: Sequence[float] = ()) -> Plan:
    """Without `values`, eleven are spread over three standard errors either way."""
    base = study.base
    free = base.model.parameters.free
    names = [one.name for one in free]
    if parameter not in names:
        message = f"`{parameter}` is not an estimated parameter. {suggestion(parameter, names)}"
        raise InputError(Problem(message, key="parameter"))
    chosen = free[k := names.index(parameter)]
    if values:
        with np.errstate(all="ignore"):
            grid = chosen.scale.working(np.array(values))
        if not (np.isfinite(grid) & (grid >= chosen.lower) & (grid <= chosen.upper)).all():
            raise InputError(
                Problem("each must be within the parameter's range and bounds", key="values")
            )
    else:
        error = min(np.sqrt(base.covariance[k, k]), 2) if base.covariance[k, k] > 0 else 0.3
        grid = np.clip(base.fixed[k] + error * np.linspace(-3, 3, 11), chosen.lower, chosen.upper)
    grid = np.unique(grid)
    tasks = [functools.partial(_held, k, value) for value in grid]
    return Plan(tasks, functools.partial(_conclude, parameter, chosen.scale.natural(grid).tolist()))


def _held(k: int, value: float, study: Study, progress: Progress) -> Refit:
    base = study.base
    held = np.arange(len(base.fixed)) == k
    fit = search(
        base.model, base.fit.laplace, np.where(held, value, base.fixed), base.random, held=held
    )
    return Refit.of(fit, base.model.warnings, **fit.components, total=fit.estimate.point.objective)


def _conclude(parameter: str, grid: list[float], study: Study, values: list[Any]) -> Study:
    study, refits = accounted(study, "profile", grid, values)
    rows = [
        {
            "parameter": parameter,
            "value": value,
            "component": list(refit.details),
            "objective": list(refit.details.values()),
        }
        for value, refit in refits.items()
    ]
    table = stacked(rows, {"parameter": str, "value": float, "component": str, "objective": float})
    return study.adding({"profile": table}, better_optimum(study, "The profile", values))
