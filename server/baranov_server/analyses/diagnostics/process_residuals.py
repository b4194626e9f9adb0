"""Process residuals: the standardised steps of one joint draw of the random effects.

The steps of the estimates themselves would be too small, since estimates are shrunk. Those of a
draw from the effects' distribution given the data are standard normal if the model is right.
"""

import numpy as np
from scipy.special import ndtri

from baranov_server.analyses.outcome import Table, stacked
from baranov_server.analyses.study import Fitted, Study
from baranov_server.engine.uncertainty import square_root
from baranov_server.sdk import Integers


def stated_effects(base: Fitted) -> list[Integers]:
    """For each process, the position of each random effect that it states, or -1.

    A process states a slice of the effects, so once these are all different their values tell.
    """
    distinct = base.random + np.random.default_rng(0).normal(0, 1e-3, len(base.random))
    positions = {value: k for k, value in enumerate(distinct.tolist())}
    find = np.vectorize(lambda value: positions.get(value, -1), otypes=[int])
    return [find(process.effects) for process in base.model.run(base.fixed, distinct).processes]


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
