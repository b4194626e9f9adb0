from baranov_plugins.harvest_rule.by_points import RuleByPoints
from baranov_server.sdk import Advice, Floats


class PiecewiseLinear(RuleByPoints):
    """F along straight lines between points: zero below the first, and level above the last."""

    name = "piecewise_linear"

    def advise(self, status: Floats) -> Advice:
        return Advice("f", self.along_lines(status))
