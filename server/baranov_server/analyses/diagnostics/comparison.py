"""Runs compared by AIC, which means something only where they fit the same data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from baranov_server.analyses.outcome import Table, stacked


@dataclass(frozen=True)
class Entry:
    run: str
    converged: bool
    objective: float
    n_fixed: int
    observation_digest: str

    @property
    def aic(self) -> float:
        return 2 * self.objective + 2 * self.n_fixed

    def objection(self, first: "Entry") -> str:
        if self.observation_digest != first.observation_digest:
            return "its data differ"
        return "" if self.converged else "not converged"


def comparison(entries: Sequence[Entry]) -> Table:
    """A run that cannot be set against the first has no AIC, and a note that says why."""
    notes = [entry.objection(entries[0]) for entry in entries]
    scores = [math.nan if note else entry.aic for entry, note in zip(entries, notes, strict=True)]
    best = min((score for score in scores if not math.isnan(score)), default=math.nan)
    rows = [
        {
            "run": entry.run,
            "objective": entry.objective,
            "n_fixed": entry.n_fixed,
            "aic": aic,
            "delta_aic": aic - best,
            "note": note,
        }
        for entry, aic, note in zip(entries, scores, notes, strict=True)
    ]
    return stacked(
        rows,
        {
            "run": str,
            "objective": float,
            "n_fixed": int,
            "aic": float,
            "delta_aic": float,
            "note": str,
        },
    )
