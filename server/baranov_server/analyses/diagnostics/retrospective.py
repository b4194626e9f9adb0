"""Retrospective peels, and Mohn's rho.

Peel p takes p years off the model and off each fleet's own end. For each quantity, rho is the mean
over the peels of (peel - full) / full in the last year that the peel has.
"""

import functools
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from baranov_server.analyses.diagnostics.plan import (
    Plan,
    Refit,
    accounted,
    rows_where,
    series_by_run,
)
from baranov_server.analyses.fit import fit_model
from baranov_server.analyses.outcome import Progress, stacked
from baranov_server.analyses.study import Study
from baranov_server.model.model import Model
from baranov_server.model.registry import installed
from baranov_server.problems import InputError, Problem, listing

_QUANTITIES = ("ssb", "fbar", "recruitment", "mbar")


def retrospective(study: Study, peels: int = 5) -> Plan:
    check_peels(study, peels)
    return Plan([functools.partial(_peel, peel) for peel in range(1, peels + 1)], _conclude)


def check_peels(study: Study, peels: int) -> None:
    if not 1 <= peels <= (most := len(study.base.model.frame.years) - 3):
        raise InputError(Problem(f"this model allows 1 to {most} peels", key="peels"))


def _peel(peel: int, study: Study, progress: Progress) -> Refit:
    model = Model(replace(study.base.inputs, peel=peel), installed())
    refit = Refit.of(fit_model(model, start=study.base.start), study.outcome.summary.warnings)
    if lost := _lost_parameters(study.base.model, model):
        note = f"This peel has no years for {listing(lost)}."
        return replace(refit, note=f"{refit.note} {note}".lstrip())
    return refit


def _lost_parameters(full: Model, peeled: Model) -> list[str]:
    """Those of a family that has shrunk. One that only changes its name is not lost."""
    before, after = (
        Counter(one.name.partition("[")[0] for one in model.parameters.free)
        for model in (full, peeled)
    )
    shrunk, kept = before - after, {one.name for one in peeled.parameters.free}
    names = (one.name for one in full.parameters.free)
    return [name for name in names if name.partition("[")[0] in shrunk and name not in kept]


def _conclude(study: Study, values: list[Any]) -> Study:
    study, peels = accounted(study, "retro", range(1, len(values) + 1), values)
    rows = []
    for quantity in _QUANTITIES:
        for peel, refit in peels.items():
            own = rows_where(refit.series, quantity=quantity)
            if len(own["year"]):
                year, peeled = own["year"][-1], own["estimate"][-1]
                (full,) = rows_where(study.outcome.tables["series"], quantity=quantity, year=year)[
                    "estimate"
                ]
                with np.errstate(all="ignore"):
                    figures = {"peeled": peeled, "full": full, "term": (peeled - full) / full}
                rows.append({"quantity": quantity, "peel": peel, "year": year, **figures})
    terms = stacked(
        rows,
        {"quantity": str, "peel": int, "year": int, "peeled": float, "full": float, "term": float},
    )
    rho = {
        name: float(rows_where(terms, quantity=name)["term"].mean())
        for name in dict.fromkeys(terms["quantity"].tolist())
    }
    return study.adding({"retro": series_by_run("peel", peels), "mohns_rho": terms}, mohns_rho=rho)
