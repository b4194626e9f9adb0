from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from baranov_server.sdk import Assessment, Floats, Integers, Point, ReferencePoint, Span


class Breakpoint(ReferencePoint):
    """The SSB at a break in the line of recruitment on SSB (Zeileis et al. 2002).

    The pairs are put in order and cut into segments, each with its own least-squares line, so as to
    leave the smallest total of squares. The point is the SSB of the last pair before a cut.
    """

    name = "breakpoint"

    order: Literal["ssb", "year"] = "ssb"
    breaks: PositiveInt | None = None
    """How many. By default the BIC chooses, for each draw."""
    which: PositiveInt = 1
    """Counted from the lowest SSB."""
    shortest: float = Field(default=0.15, gt=0, le=0.5)
    """The least share of the pairs in a segment."""
    lag: NonNegativeInt | None = None
    """Years from spawning to recruitment; the youngest age if not given."""

    def compute(self, assessment: Assessment) -> Point:
        lag = assessment.recruit_age if self.lag is None else self.lag
        spawned, ssb = assessment.series("ssb", Span("all"))
        recruited, recruits = assessment.series("recruitment", Span("all"))
        _, parents, young = np.intersect1d(spawned + lag, recruited, return_indices=True)
        assessment.explain("there are fewer breaks than that")
        pairs = zip(ssb[:, parents], recruits[:, young], strict=True)
        return Point("ssb", np.array([self._point(x, y) for x, y in pairs]))

    def _point(self, ssb: Floats, recruits: Floats) -> float:
        order = np.argsort(ssb) if self.order == "ssb" else np.arange(len(ssb))
        ssb, recruits = ssb[order], recruits[order]
        cuts = best_cuts(ssb, recruits, max(int(self.shortest * len(ssb)), 3), self.breaks)
        return float(np.sort(ssb[cuts - 1])[self.which - 1]) if len(cuts) >= self.which else np.nan


def best_cuts(x: Floats, y: Floats, shortest: int, breaks: int | None) -> Integers:
    """Where each later segment begins, by dynamic programming."""
    count, squares = len(x), _segment_squares(x, y, shortest)
    totals, starts = [squares[0]], []
    for _ in range(count // shortest - 1):
        candidates = totals[-1][:, None] + squares
        starts.append(candidates.argmin(axis=0))
        totals.append(candidates.min(axis=0))
    if breaks is None:  # each segment costs two coefficients and a cut
        bic = [count * np.log(total[-1]) + 3 * k * np.log(count) for k, total in enumerate(totals)]
        breaks = int(np.argmin(bic))
    cuts = [count]
    for start in reversed(starts[:breaks] if breaks <= len(starts) else []):
        cuts.insert(0, start[cuts[0]])
    return np.array(cuts[:-1], int)


def _segment_squares(x: Floats, y: Floats, shortest: int) -> Floats:
    """What a line leaves of the pairs from i to just before j; infinite where they are too few."""
    x, y = (x - x.mean()) / x.std(), (y - y.mean()) / y.std()
    running = np.cumsum([np.ones(len(x)), x, y, x * x, x * y, y * y], axis=1)
    running = np.pad(running, ((0, 0), (1, 0)))
    n, sx, sy, sxx, sxy, syy = running[:, None, :] - running[:, :, None]
    with np.errstate(all="ignore"):
        spread = sxx - sx**2 / n  # none where SSB stands still, and the line is then level
        explained = np.where(spread > 1e-10, (sxy - sx * sy / n) ** 2 / spread, 0)
        squares = syy - sy**2 / n - explained
    return np.where(n < shortest, np.inf, squares)
