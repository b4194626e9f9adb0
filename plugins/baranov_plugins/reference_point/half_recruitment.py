import numpy as np

from baranov_plugins.reference_point.equilibrium import first_fall
from baranov_server.sdk import Assessment, Point, ReferencePoint, Span

# Multiples of the largest SSB: fine near the data, for a dome's top; then far, for an asymptote.
_NEAR, _FAR = np.geomspace(1e-6, 20, 800), (1e2, 1e4, 1e8, 1e12)


class HalfRecruitment(ReferencePoint):
    """The SSB at which a stock-recruit curve gives half of its greatest recruitment."""

    name = "half_recruitment"

    curve: str | None = None
    """The NAME of a `[curve.NAME]`. By default, the fitted recruitment's curve."""

    def compute(self, assessment: Assessment) -> Point:
        curve = assessment.curve(self.curve)
        largest = assessment.series("ssb", Span("all"))[1].max(axis=1)
        greatest = np.zeros(len(largest))
        for multiple in (*_NEAR, *_FAR):
            greatest = np.maximum(greatest, curve(multiple * largest))
        assessment.explain("the curve does not level off within 20 times the largest SSB")
        coarse = np.geomspace(_NEAR[0], _NEAR[-1], 48)[:, None] * largest
        return Point("ssb", first_fall(lambda ssb: greatest / 2 - curve(ssb), coarse))
