"""The base of rules that are drawn through points."""

import itertools
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from baranov_server.sdk import Floats, HarvestRule


class RuleByPoints(HarvestRule):
    points: tuple[tuple[NonNegativeFloat, NonNegativeFloat], ...] = Field(min_length=1)
    """Pairs of SSB, relative to the reference point, and the advice there."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if any(a[0] >= b[0] for a, b in itertools.pairwise(self.points)):
            raise ValueError("the SSB of each point must be above that of the one before")
        return self

    def along_lines(self, status: Floats) -> Floats:
        """Zero below the first point, and level above the last."""
        levels, advice = np.transpose(self.points)
        return np.asarray(np.interp(status, levels, advice, left=0))
