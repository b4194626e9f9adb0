import numpy as np

from baranov_plugins.reference_point.equilibrium import EquilibriumPoint, OnCurve
from baranov_server.sdk import Assessment, Point


class Unfished(EquilibriumPoint):
    """B0, the SSB in equilibrium without fishing, with recruitment on the stock-recruit curve.

    A population without recruits has an equilibrium of its own, and needs no curve.
    """

    name = "unfished"

    curve: str | None = None
    """The NAME of a `[curve.NAME]`. By default, the fitted recruitment's curve."""

    def compute(self, assessment: Assessment) -> Point:
        if not assessment.has_recruits:
            settled = self.without_recruits(assessment, self.curve)
            assessment.explain("the unfished stock grows without end")
            return Point("ssb", settled.at(0 * settled.highest).ssb)
        per_recruit = self.per_recruit(assessment, for_yield=False)
        ssb_per_recruit = per_recruit.at(per_recruit.zero).ssb
        recruits = OnCurve(assessment, self.curve).recruits(ssb_per_recruit)
        assessment.explain("on that curve, the unfished stock dies out or grows without end")
        recruits = np.where(recruits > 0, recruits, np.nan)
        return Point("ssb", recruits * ssb_per_recruit, {"recruitment": recruits})
