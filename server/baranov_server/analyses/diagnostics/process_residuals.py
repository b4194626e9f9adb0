"""Process residuals: the standardised steps of one joint draw of the random effects.

The steps of the estimates themselves would be too small, since estimates are shrunk. Those of a
draw from the effects' distribution given the data are standard normal if the model is right.
"""

import numpy as np
from scipy.special import ndtri

from baranov_server.analyses.outcome import Table, stacked
from baranov_server.analyses.study import Study
from baranov_server.engine.uncertainty import square_root
from baranov_server.model.run import Run
from baranov_server.sdk import Floats, Mask


def stated_effects(run: Run, effects: Floats) -> Mask:
    """Which effects have a process. A process states a slice of them, so their values tell."""
    return np.isin(
        effects, np.concatenate([np.zeros(0), *(np.ravel(p.effects) for p in run.processes)])
    )


def process_residuals(study: Study) -> Table:
    base, rng = study.base, study.rng("process")
    if len(base.random):
        fixed, random = (
            base.fixed,
            base.random
            + base.fit.estimate.point.factor.root(rng.standard_normal(len(base.random))),
        )
    else:
        fixed, random = (
            base.fixed
            + square_root(np.nan_to_num(base.covariance)) @ rng.standard_normal(len(base.fixed)),
            base.random,
        )
    names = dict(zip(np.concatenate([fixed, random]).tolist(), base.names, strict=True))
    rows = []
    for process in base.model.run(fixed, random).processes:
        values, terms = process.distribution.factorised(process.effects)
        try:
            residuals = ndtri(np.clip(terms.probabilities(values)[1], 1e-15, 1 - 1e-15))
        except NotImplementedError:
            continue
        for value, residual in zip(
            np.ravel(process.effects).tolist(), residuals.ravel(), strict=True
        ):
            year, _, state = names.get(value, "").partition("[")[2].rstrip("]").partition(", ")
            if year.isdigit():
                rows.append(
                    {
                        "process": process.section,
                        "year": int(year),
                        "state": state,
                        "residual": residual,
                    }
                )
    return stacked(rows, {"process": str, "year": int, "state": str, "residual": float})
