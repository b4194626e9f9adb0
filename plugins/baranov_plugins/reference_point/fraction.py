from pydantic import PositiveFloat

from baranov_server.sdk import Assessment, Point, ReferencePoint


class Fraction(ReferencePoint):
    """A multiple of another point, such as 0.4 BMSY."""

    name = "fraction"

    of: str
    """Its name, such as "B0" or "MSY.ssb"."""
    times: PositiveFloat

    def compute(self, assessment: Assessment) -> Point:
        other = assessment.point(self.of)
        return Point(other.quantity, self.times * other.values)
