from baranov_plugins.reference_point.equilibrium import (
    EquilibriumPoint,
    equilibrium_recruits,
    typical_recruits,
)
from baranov_server.sdk import Assessment, Point


class Unfished(EquilibriumPoint):
    """B0, the SSB in equilibrium without fishing, with recruitment on the stock-recruit curve."""

    name = "unfished"

    curve: str | None = None
    """The NAME of a `[curve.NAME]`. By default, the fitted recruitment's curve."""

    def compute(self, assessment: Assessment) -> Point:
        per_recruit = self.per_recruit(assessment, for_yield=False)
        ssb = per_recruit.at(0 * per_recruit.highest).ssb
        recruits = equilibrium_recruits(
            assessment.curve(self.curve), ssb, typical_recruits(assessment)
        )
        return Point("ssb", recruits * ssb, {"recruitment": recruits})
