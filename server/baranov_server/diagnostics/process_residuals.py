"""Process residuals: the standardised steps of one joint draw of the random effects.

The steps of the estimates themselves would be too small, since estimates are shrunk. Those of a
draw from the effects' distribution given the data are standard normal if the model is right.
"""

import re

import numpy as np

from baranov_server.engine.uncertainty import square_root
from baranov_server.fitting.fit_tables import normal_score
from baranov_server.fitting.fitted_job import FittedJob, FittedRun
from baranov_server.fitting.rows import Table, stacked
from baranov_server.sdk import Floats

_YEAR_AND_STATE = re.compile(r"\[(\d+)(?:, (.*))?\]$")


def process_residuals(job: FittedJob) -> Table:
    """The table `process_residuals`, by process, year and state."""
    base = job.base
    fixed, random = _joint_draw(base, job.rng("process"))
    # A process states a slice of the effects, and in a draw their values are all different.
    names = dict(zip([*fixed.tolist(), *random.tolist()], base.names, strict=True))
    rows = []
    for process in base.model.evaluate(fixed, random).processes:
        values, terms = process.distribution.factorised(process.effects)
        try:
            _, up_to = terms.probabilities(values)
        except NotImplementedError:
            continue
        effects, residuals = np.ravel(process.effects).tolist(), normal_score(up_to).ravel()
        for effect, residual in zip(effects, residuals, strict=True):
            if subscript := _YEAR_AND_STATE.search(names.get(effect, "")):
                labels = {"year": int(subscript[1]), "state": subscript[2] or ""}
                rows.append({"process": process.section, **labels, "residual": residual})
    return stacked(rows, {"process": str, "year": int, "state": str, "residual": float})


def _joint_draw(base: FittedRun, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Fixed and random effects. Random effects that are penalised are among the fixed ones."""
    if len(base.random):
        noise = rng.standard_normal(len(base.random))
        return base.fixed, base.random + base.fit.estimate.point.factor.root(noise)
    noise = rng.standard_normal(len(base.fixed))
    return base.fixed + square_root(np.nan_to_num(base.covariance)) @ noise, base.random
