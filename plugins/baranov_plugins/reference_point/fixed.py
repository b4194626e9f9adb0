import numpy as np
from pydantic import PositiveFloat

from baranov_server.sdk import Assessment, Point, ReferencePoint


class Fixed(ReferencePoint):
    """A value that has been agreed, with no uncertainty."""

    name = "fixed"

    value: PositiveFloat
    of: str = "ssb"
    """What it is a level of."""

    def compute(self, assessment: Assessment) -> Point:
        return Point(self.of, np.array([self.value]))
