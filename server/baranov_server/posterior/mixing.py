"""How well the chains have mixed, and the verdict that follows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from baranov_server.fitting.fitted_job import FittedRun
from baranov_server.fitting.rows import Table, stacked
from baranov_server.sdk import Mask

# The first of each pair is where a warning begins, and the second where the chains have failed.
_RHAT, _ESS, _DIVERGENT_SHARE = (1.01, 1.05), (400, 100), (0, 0.05)
_COLUMNS = {"run": str, "name": str, "rhat": float, "ess": float, "tail_ess": float}


@dataclass(frozen=True)
class Judgement:
    """Whether the chains converged, with the verdict in words and any warnings."""

    converged: bool
    verdict: str
    warnings: list[str]


def mixing_table(*members: FittedRun) -> Table:
    """Rank-normalised split R-hat, and bulk and tail ESS (Vehtari et al. 2021)."""
    return stacked(map(_mixing, members), _COLUMNS)


def sampled_effects(member: FittedRun) -> Mask:
    """Which of the fixed effects, then of the random ones, the chains are to move."""
    fixed = [parameter.settings.sample for parameter in member.model.parameters.free]
    return np.array(fixed + [True] * len(member.random), bool)


@np.errstate(all="ignore")  # a chain that is stuck has no variance
def _mixing(member: FittedRun) -> Table:
    from arviz_stats.base import array_stats

    assert member.draws is not None
    moves = sampled_effects(member)
    chains = np.moveaxis(member.draws[..., moves], -1, 0)
    return {
        "run": member.run,
        "name": np.array(member.names)[moves],
        "rhat": np.nan_to_num(array_stats.rhat(chains), nan=np.inf, posinf=np.inf),
        "ess": np.nan_to_num(array_stats.ess(chains, method="bulk")),
        "tail_ess": np.nan_to_num(array_stats.ess(chains, method="tail", prob=(0.05, 0.95))),
    }


def shortfall(member: FittedRun) -> float:
    """About how many times as long the chains must be, to need no warning."""
    mixing = _mixing(member)
    # R-hat's excess over 1 falls, and the ESS rises, in proportion to the length.
    by_rhat = (mixing["rhat"].max(initial=1) - 1) / (_RHAT[0] - 1)
    by_ess = _ESS[0] / max(mixing["ess"].min(initial=np.inf), 1)
    return float(max(by_rhat, by_ess))


def judge(mixing: Table, divergent: Mapping[str, Mask]) -> Judgement:
    """The verdict on the chains, from R-hat, ESS and divergences.

    `divergent` is by run. An ensemble is as good as its worst run.
    """
    worst, fewest = mixing["rhat"].argmax(), mixing["ess"].argmin()
    rhat, ess, names = mixing["rhat"][worst], mixing["ess"][fewest], mixing["name"]
    if pooled := len(divergent) > 1:
        names = [f"{name} ({run})" for name, run in zip(names, mixing["run"], strict=True)]
    more = "Run longer chains, or give it a prior."

    def faults(level: int) -> list[str]:
        found = []
        if rhat > _RHAT[level]:
            found.append(f"R-hat is {rhat:.3f} for {names[worst]}. {more}")
        if ess < _ESS[level]:
            found.append(f"The effective sample size is {ess:.0f} for {names[fewest]}. {more}")
        for run, draws in divergent.items():
            if draws.mean() > _DIVERGENT_SHARE[level]:
                count = f"{draws.sum()} of {draws.size} draws diverged"
                where = f" in the run `{run}`" if pooled else ""
                found.append(f"{count}{where}. Raise `target_accept`.")
        return found

    if fatal := faults(1):
        return Judgement(False, "Not converged: " + " ".join(fatal), [])
    agree = rhat <= _RHAT[0] and ess >= _ESS[0]
    opening = "Converged: the chains agree." if agree else "Converged, but only roughly."
    figures = f"R-hat is at most {rhat:.3f}, and ESS at least {ess:.0f}."
    return Judgement(True, f"{opening} {figures}", faults(0))
