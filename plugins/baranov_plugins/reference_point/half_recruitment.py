import numpy as np

from baranov_plugins.reference_point.equilibrium import first_fall
from baranov_server.sdk import Assessment, Point, ReferencePoint, Span


class HalfRecruitment(ReferencePoint):
    """The SSB at which a stock-recruit curve gives half of its greatest recruitment."""

    name = "half_recruitment"

    curve: str | None = None
    """The NAME of a `[curve.NAME]`. By default, the fitted recruitment's curve."""

    def compute(self, assessment: Assessment) -> Point:
        curve, largest = (
            assessment.curve(self.curve),
            assessment.series("ssb", Span("all"))[1].max(axis=1),
        )
        # Fine near the data, for a dome's top; and far beyond them, for an asymptote.
        grid = (
            np.concatenate([np.geomspace(1e-6, 20, 800), [1e2, 1e4, 1e8, 1e12]])[:, None] * largest
        )
        greatest = np.zeros(len(largest))
        for ssb in grid:
            greatest = np.maximum(greatest, curve(ssb))
        assessment.explain("the curve does not level off within 20 times the largest SSB")
        return Point("ssb", first_fall(lambda ssb: greatest / 2 - curve(ssb), grid[:800:17]))
