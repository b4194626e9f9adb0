import numpy as np

from baranov_plugins.harvest_rule.by_points import RuleByPoints
from baranov_server.sdk import Advice, Floats


class Steps(RuleByPoints):
    """F in steps: each point's F holds from its SSB up to the next, and is zero below the first."""

    name = "steps"

    def advise(self, status: Floats) -> Advice:
        starts, rates = np.transpose(self.points)
        return Advice("f", np.append(0, rates)[np.searchsorted(starts, status, side="right")])
