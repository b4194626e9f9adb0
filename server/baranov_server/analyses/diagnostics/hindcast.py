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

_COLUMNS = CELLS | {"peel": int, "observed": float, "predicted": float, "naive": float}


def hindcast(study: Study, peels: int = 5) -> Plan:
    check_peels(study, peels)
    return Plan([functools.partial(_step, peel) for peel in range(1, peels + 1)], _conclude)


def _step(peel: int, study: Study, progress: Progress) -> Refit:
    surveys = [
        o
        for o in study.base.model.at_start.observed
        if o.name == o.section and o.name.startswith("survey.")
    ]
    years = {o.name: np.unique(o.labels()["year"]) for o in surveys}
    withheld = {name: int(own[-peel]) for name, own in years.items() if len(own) > peel + 1}
    model = Model(replace(study.base.inputs, withheld=withheld), installed())
    fit, rows = fit_model(model, start=study.base.start), []
    for observed in (o for o in fit.run.observed if o.name in withheld):
        values, first = observed.data.values, observed.data.years == withheld[observed.name]
        earlier = values[observed.data.years < withheld[observed.name]]
        latest = earlier[-1 - np.isfinite(earlier[::-1]).argmax(axis=0), np.arange(values.shape[1])]
        cells = first[:, None] & np.isfinite(values + latest)
        predicted = observed.distribution.expected() + np.zeros(values.shape)
        figures = {"observed": values, "predicted": predicted, "naive": latest + 0 * values}
        rows.append(
            observed.labels(cells) | {"peel": peel} | {key: x[cells] for key, x in figures.items()}
        )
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
