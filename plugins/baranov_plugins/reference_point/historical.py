from baranov_server.sdk import Assessment, Point, ReferencePoint, Span


class Historical(ReferencePoint):
    """A quantity in one year, or its mean over a period."""

    name = "historical"

    of: str = "ssb"
    """A quantity of the result's series."""
    years: Span

    def compute(self, assessment: Assessment) -> Point:
        return Point(self.of, assessment.mean(self.of, self.years))
