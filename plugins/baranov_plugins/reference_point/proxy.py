import numpy as np
from pydantic import NonNegativeFloat

from baranov_plugins.reference_point.equilibrium import EquilibriumPoint
from baranov_server.sdk import Assessment, Floats, Point, Span, default


class Proxy(EquilibriumPoint):
    """A proxy for BMSY or B0: the SSB per recruit at some F, times a mean recruitment."""

    name = "proxy"

    f: NonNegativeFloat | str
    """A number, or the name of a reference point such as "F35%SPR"."""
    recruitment_years: Span = default("all")

    def compute(self, assessment: Assessment) -> Point:
        per_recruit = self.per_recruit(assessment)
        level, wanted = per_recruit.zero, self._wanted_f(assessment)
        if self.f != 0:
            level = per_recruit.level_where(lambda f: wanted - per_recruit.at(f).fbar)
        recruits = assessment.mean("recruitment", self.recruitment_years)
        ssb = recruits * per_recruit.at(level).ssb
        return Point("ssb", ssb, per_recruit.yields(level, recruits))

    def _wanted_f(self, assessment: Assessment) -> Floats:
        if not isinstance(self.f, str):
            return np.array([self.f])
        if (point := assessment.point(self.f)).quantity == "fbar":
            return point.values
        assessment.explain("it names a point of another quantity")
        return np.array([np.nan])
