"""Hindcast skill: how well the model predicts survey years that it has not seen.

Step p withholds each survey's last p years, keeps the catches, and predicts the first year that was
withheld. MASE is the mean absolute error of those predictions, on the scale that is fitted, over
that of taking each age's previous observation. Below 1, the model beats that naive forecast.
"""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from baranov_server.analyses.diagnostics.plan import Plan, Refit, accounted, rows_where
from baranov_server.analyses.diagnostics.retrospective import check_peels
from baranov_server.analyses.fit import fit_model
from baranov_server.analyses.fit_tables import CELLS
from baranov_server.analyses.outcome import Progress, stacked
from baranov_server.analyses.study import Study
from baranov_server.model.model import Model
from baranov_server.model.registry import installed
from baranov_server.problems import InputError, Problem

_COLUMNS = CELLS | {
    "peel": int,
    "scale": str,
    "observed": float,
    "predicted": float,
    "naive": float,
}


def hindcast(study: Study, peels: int = 5) -> Plan:
    check_peels(study, peels)
    steps = [peel for peel in range(1, peels + 1) if first_withheld(study, peel)]
    if not steps:
        raise InputError(Problem("a hindcast needs a survey of three years", study.asked.file))
    return Plan([functools.partial(_step, peel) for peel in steps], _conclude)


def first_withheld(study: Study, peel: int) -> dict[str, int]:
    """The year that each survey is to predict. One that would keep under two years stays whole."""
    years = {
        o.name: np.unique(o.labels()["year"])
        for o in study.base.model.at_start.observed
        if o.name == o.section and o.name.startswith("survey.")
    }
    return {name: int(own[-peel]) for name, own in years.items() if len(own) > peel + 1}


def _step(peel: int, study: Study, progress: Progress) -> Refit:
    withheld = first_withheld(study, peel)
    model = Model(replace(study.base.inputs, withheld=withheld), installed())
    fit, rows = fit_model(model, start=study.base.start), []
    # A parameter with no data left keeps its estimate from the withheld years themselves, so a
    # prediction that moves with it is no prediction.
    point = fit.estimate.point
    moved = model.run(point.fixed + 0.1 * fit.laplace.tape.unused, point.random)
    for observed, other in zip(fit.run.observed, moved.observed, strict=True):
        if observed.name not in withheld:
            continue
        values, first = observed.data.values, observed.data.years == withheld[observed.name]
        earlier = values[observed.data.years < withheld[observed.name]]
        latest = earlier[-1 - np.isfinite(earlier[::-1]).argmax(axis=0), np.arange(values.shape[1])]
        predicted = observed.distribution.expected() + np.zeros(values.shape)
        cells = first[:, None] & np.isfinite(values + latest)
        cells &= predicted == other.distribution.expected()
        figures = {"observed": values, "predicted": predicted, "naive": latest + 0 * values}
        labels = observed.labels(cells) | {"peel": peel, "scale": observed.data.scale}
        rows.append(labels | {key: x[cells] for key, x in figures.items()})
    return Refit.of(fit, study.outcome.summary.warnings, rows=rows)


def _conclude(study: Study, values: list[Any]) -> Study:
    study, refits = accounted(study, "hindcast", range(1, len(values) + 1), values)
    table = stacked((row for refit in refits.values() for row in refit.details["rows"]), _COLUMNS)
    skill = []
    for fleet in dict.fromkeys(table["fleet"]):
        own = rows_where(table, fleet=fleet)
        errors = [np.abs(own[key] - own["observed"]).mean() for key in ("predicted", "naive")]
        with np.errstate(all="ignore"):
            skill.append(
                {"fleet": fleet, "predictions": len(own["year"]), "mase": errors[0] / errors[1]}
            )
    return study.adding(
        {
            "hindcast": table,
            "mase": stacked(skill, {"fleet": str, "predictions": int, "mase": float}),
        }
    )
