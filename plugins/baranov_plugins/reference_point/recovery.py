import numpy as np

from baranov_server.sdk import Assessment, Point, ReferencePoint, Span, default


class Recovery(ReferencePoint):
    """Brecover, the lowest SSB from which the stock later rose to a secure level."""

    name = "recovery"

    years: Span = default("all")
    secure: str | None = None
    """The reference point that counts as recovered. By default the mean SSB of these years."""

    def compute(self, assessment: Assessment) -> Point:
        ssb = assessment.series("ssb", self.years)[1]
        secure = assessment.mean("ssb", self.years)
        if self.secure is not None:
            if (point := assessment.point(self.secure)).quantity != "ssb":
                assessment.explain("it names a point of another quantity")
                return Point("ssb", np.array([np.nan]))
            secure = point.values
        highest_later = np.maximum.accumulate(ssb[:, ::-1], axis=1)[:, ::-1]
        recovered = (ssb < secure[:, None]) & (highest_later >= secure[:, None])
        assessment.explain("the stock has never recovered from below that level")
        lowest = np.where(recovered, ssb, np.inf).min(axis=1)
        return Point("ssb", np.where(recovered.any(axis=1), lowest, np.nan))
