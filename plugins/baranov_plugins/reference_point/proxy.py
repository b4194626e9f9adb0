from pydantic import NonNegativeFloat

from baranov_plugins.reference_point.equilibrium import EquilibriumPoint, first_fall, levels
from baranov_server.sdk import Assessment, Point, Span, default


class Proxy(EquilibriumPoint):
    """A proxy for BMSY or B0: the SSB per recruit at some F, times a mean recruitment."""

    name = "proxy"

    f: NonNegativeFloat | str
    """A number, or the name of a reference point such as "F35%SPR"."""
    recruitment_years: Span = default("all")

    def compute(self, assessment: Assessment) -> Point:
        per_recruit = self.per_recruit(assessment)
        wanted = assessment.point(self.f).values if isinstance(self.f, str) else self.f
        level = 0 * per_recruit.highest
        if self.f != 0:
            level = first_fall(
                lambda f: wanted - per_recruit.at(f).fbar, levels(per_recruit.highest)
            )
        recruits = assessment.series("recruitment", self.recruitment_years)[1].mean(axis=1)
        totals = per_recruit.point(level, recruits).companions
        return Point("ssb", totals["ssb"], {"catch": totals["catch"]})
