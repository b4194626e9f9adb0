"""Projections under options for the catch, and the decision table."""

from collections import defaultdict
from typing import Any

import numpy as np

from baranov_server.analyses.advice.assessed import Assessed
from baranov_server.analyses.advice.basis import assessments, limits
from baranov_server.analyses.advice.events import happens
from baranov_server.analyses.advice.forward import QUANTITIES, Forward
from baranov_server.analyses.advice.reference_points import with_points
from baranov_server.analyses.fit_tables import LIMITS
from baranov_server.analyses.outcome import stacked
from baranov_server.analyses.study import Study
from baranov_server.model.advice_spec import Projection, Target
from baranov_server.model.spec import Spec

_SHORT = {"option": str, "year": int, "asked": float, "achieved": float, "share_short": float}


def project(study: Study, draws: int | None = None) -> Study:
    spec = study.base.model.spec
    runs, options = (
        assessments(study, draws, noise=spec.projection.noise),
        _options(spec.projection),
    )
    study = with_points(study, runs)
    pooled: dict[tuple[str, str, Any], list[Any]] = defaultdict(list)
    for run in runs:
        with run.model.context.blaming(run.model.spec.projection, "projection"):
            years = _project(run, options, pooled)

    series, decisions, catches = [], [], []
    for (table, option, which), parts in pooled.items():
        if table == "series":
            series.append({"option": option, "quantity": which, "year": years, **limits(parts)})
        elif table == "event":
            decisions.append(
                {
                    "option": option,
                    "event": which,
                    "year": years,
                    "probability": np.concatenate(parts).mean(axis=0),
                }
            )
        else:
            asked, achieved = np.concatenate(parts, axis=1)
            short = np.mean(achieved < asked * (1 - 1e-6))
            catches.append(
                {
                    "option": option,
                    "year": which,
                    "asked": asked.mean(),
                    "achieved": achieved.mean(),
                    "share_short": short,
                }
            )
    tables = {
        "projection": stacked(series, {"option": str, "quantity": str, "year": int, **LIMITS}),
        "decision": stacked(
            decisions, {"option": str, "event": str, "year": int, "probability": float}
        ),
        "catches": stacked(catches, _SHORT),
    }
    worst = {
        row["option"]: row
        for row in sorted(catches, key=lambda row: row["share_short"])
        if row["share_short"]
    }
    warnings = [
        f"{name}: the catch cannot be taken in {row['share_short']:.1%} of draws in {row['year']}."
        for name, row in worst.items()
    ]
    return study.adding(tables, warnings)


def _project(run: Assessed, options: dict[str, Target], pooled: dict[Any, list[Any]]) -> Any:
    spec = run.model.spec
    forward = Forward(
        run, spec.projection, spec.projection.natural_mortality, spec.projection.recruitment, 3
    )
    run.model.inputs.tables.limits.check(
        "drawn_numbers",
        run.draws.count * len(options) * len(forward.years) * len(QUANTITIES),
        key="projection",
    )
    policies = {
        name: forward.meeting(target, forward.first_choice) for name, target in options.items()
    }
    for name, path in forward.run(policies).items():
        for quantity in QUANTITIES:
            pooled["series", name, quantity].append(forward.future(path, quantity))
        for event in _events(spec, int(forward.years[0])):
            pooled["event", name, event].append(happens(event, forward, path))
        for year, asked in path.asked.items():
            achieved = forward.future(path, "catch")[:, year - forward.years[0]]
            pooled["catch", name, year].append(np.array(np.broadcast_arrays(asked, achieved)))
    return forward.years


def _options(projection: Projection) -> dict[str, Target]:
    sweep = projection.sweep or ({} if projection.options else {"f_multiple": [0, 0.5, 1, 1.5]})
    swept = {
        f"{kind} {amount}".removesuffix(".0"): Target.model_validate({kind: amount})
        for kind, amounts in sweep.items()
        for amount in amounts
    }
    return {**projection.options, **swept}


def _events(spec: Spec, last_year: int) -> tuple[str, ...]:
    if spec.projection.events is not None:
        return spec.projection.events
    marks = (
        []
        if spec.status is None
        else [
            ("ssb >", spec.status.limit),
            ("ssb >", spec.status.upper),
            ("fbar <", spec.status.removal),
        ]
    )
    return *(f"{left} {name}" for left, name in marks if name), f"ssb > ssb[{last_year}]"
