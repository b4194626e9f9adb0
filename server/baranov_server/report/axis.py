"""An axis: its range, its ticks, and where a value falls on it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from baranov_server.sdk import Floats


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    log: bool = False
    """Whether `low` and `high` are logarithms to base 10."""
    whole: bool = False
    """Whether it counts years or ages."""

    @classmethod
    def around(
        cls, values: ArrayLike, *, log: bool = False, whole: bool = False, from_zero: bool = False
    ) -> "Axis":
        shown = _transformed(values, log)
        shown = shown[np.abs(shown) < 1e100]
        low, high = (shown.min(), shown.max()) if len(shown) else (0.0, 1.0)
        anchored = from_zero and not log and low >= 0
        if anchored:
            low = 0.0
        if high - low > 1e-9 * abs(high):
            margin = (high - low) / 20
        else:
            margin = 0.5 if whole or log or high == 0 else abs(high) / 10
        return cls(low if anchored else low - margin, high + margin, log, whole)

    def place(self, values: ArrayLike, start: float, end: float) -> Floats:
        """In pixels. What lies far outside is drawn just outside, where it is clipped."""
        share = (_transformed(values, self.log) - self.low) / (self.high - self.low)
        return start + (end - start) * np.clip(share, -1, 2)

    def ticks(self, most: int) -> list[float]:
        if not self.log:
            return _round_steps(self.low, self.high, most, self.whole)
        decades = range(math.floor(self.low), math.ceil(self.high) + 1)
        for multiples in ((1, 2, 5), (1, 3), (1,)):
            ticks = [multiple * 10.0**decade for decade in decades for multiple in multiples]
            ticks = [tick for tick in ticks if self.low <= math.log10(tick) <= self.high]
            if len(ticks) <= most:
                break
        if len(ticks) < 2:
            return _round_steps(10**self.low, 10**self.high, most, whole=False)
        return ticks[:: math.ceil(len(ticks) / most)]


def _transformed(values: ArrayLike, log: bool) -> Floats:
    array = np.atleast_1d(np.asarray(values, float))
    with np.errstate(all="ignore"):
        return np.log10(array) if log else array


def _round_steps(low: float, high: float, most: int, whole: bool) -> list[float]:
    least = max((high - low) / most, 1 if whole else 0)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(multiple * decade for multiple in (1, 2, 5, 10) if multiple * decade >= least)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
