from baranov_plugins.harvest_rule.by_points import RuleByPoints
from baranov_server.sdk import Advice, Floats


class Catch(RuleByPoints):
    """A catch along straight lines between points: zero below the first, level above the last."""

    name = "catch"

    def advise(self, status: Floats) -> Advice:
        return Advice("catch", self.along_lines(status))
