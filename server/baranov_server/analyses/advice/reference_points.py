"""Reference points with their limits, the curves behind them, and the stock's status."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from baranov_server.analyses.advice.assessed import Assessed
from baranov_server.analyses.advice.basis import assessments, limits
from baranov_server.analyses.advice.status import status_tables
from baranov_server.analyses.fit_tables import LIMITS, POINTS, parameter_tables
from baranov_server.analyses.outcome import Table, stacked
from baranov_server.analyses.study import Study
from baranov_server.problems import InputError, Problem
from baranov_server.sdk import StockRecruit


def reference_points(study: Study, draws: int | None = None) -> Study:
    spec = study.base.model.spec
    if not (spec.reference_point or spec.curve):
        message = "the spec has no `[reference_point.NAME]`. `baranov plugins` lists the kinds"
        raise InputError(Problem(message, study.asked.file))
    return with_points(study, assessments(study, draws))


def with_points(study: Study, runs: list[Assessed]) -> Study:
    rows, warnings = [], []
    for name in runs[0].model.spec.reference_point:
        first = runs[0].point(name)
        for label in (name, *(f"{name}.{companion}" for companion in first.companions)):
            points = [run.point(label) for run in runs]
            figures = limits([point.values for point in points], runs[0].from_posterior)
            rows.append({"name": label, "quantity": points[0].quantity, **figures})
        if share := np.isnan(np.concatenate([run.point(name).values for run in runs])).mean():
            why = next(
                (run.reasons[name] for run in runs if name in run.reasons),
                "it rests on one that does not",
            )
            warnings.append(f"{name} does not exist in {share:.1%} of draws: {why}.")
    tables = {"reference_points": stacked(rows, POINTS), **_curves(runs), **status_tables(runs)}
    return study.adding(tables, warnings)


def _curves(runs: list[Assessed]) -> dict[str, Table]:
    spec = runs[0].model.spec
    names = [None] * isinstance(spec.recruitment, StockRecruit)
    names += [name for name, curve in spec.curve.items() if isinstance(curve, StockRecruit)]  # type: ignore[misc]
    grid = np.linspace(0, 1.1, 45)[1:] * runs[0].estimate(runs[0].draws.series("ssb")[1]).max()

    def drawn() -> Iterator[dict[str, Any]]:
        for name in names:
            curves = [(run.curve(name), run.draws.count) for run in runs]
            values = [
                np.column_stack([curve(np.full(count, ssb)) for ssb in grid])
                for curve, count in curves
            ]
            yield {"curve": name or "fitted", "ssb": grid, **limits(values, runs[0].from_posterior)}

    def estimates() -> Iterator[dict[str, Any]]:
        for run in runs:
            for name in spec.curve:
                table = parameter_tables(run.curve_fit(name).fit)["parameters"]
                own = np.char.replace(table["name"], "recruitment.", f"curve.{name}.", 1)
                yield table | {"name": own, "run": run.draws.member.run}

    tables = (
        {"stock_recruit": stacked(drawn(), {"curve": str, "ssb": float, **LIMITS})} if names else {}
    )
    if spec.curve:
        tables["curve_parameters"] = stacked(estimates(), {"run": str, "name": str, **LIMITS})
    return tables
