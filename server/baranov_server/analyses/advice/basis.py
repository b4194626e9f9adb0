"""The draws on which advice rests: from a fit, a posterior, or each run of an ensemble."""

from collections.abc import Sequence

import numpy as np

from baranov_server.analyses.advice.assessed import Assessed
from baranov_server.analyses.advice.draws import normal_draws, posterior_draws
from baranov_server.analyses.study import Study
from baranov_server.sdk import Floats

_FROM_A_FIT = 2000


def assessments(study: Study, count: int | None = None, *, noise: bool = True) -> list[Assessed]:
    """Without a `count`, all draws of a posterior. Without noise, the mode of the first run."""
    if study.base.draws is None or not noise:
        pools = [
            normal_draws(study.base, (count or _FROM_A_FIT) if noise else 1, study.rng("draws"))
        ]
    else:
        pools = posterior_draws(study.members, count)
    seeds = study.rng("advice").integers(2**31, size=len(pools)).tolist()
    posterior = study.base.draws is not None and noise
    return [
        Assessed(pool, seed, from_posterior=posterior)
        for pool, seed in zip(pools, seeds, strict=True)
    ]


def limits(parts: Sequence[Floats], from_posterior: bool = True) -> dict[str, Floats]:
    """The estimate and 95% limits of draws along the first axis, pooled. NaNs are passed over."""
    values = np.concatenate(parts)
    quantile = np.nanquantile if np.isnan(values).any() else np.quantile
    exists = np.isnan(values).mean(axis=0) <= 0.5
    median, low, high = np.where(
        exists, quantile(np.where(exists, values, 0), [0.5, 0.025, 0.975], axis=0), np.nan
    )
    return {"estimate": median if from_posterior else values[0], "low": low, "high": high}
