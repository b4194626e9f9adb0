"""How far apart two numbers must be for one of them to be in another unit."""

import numpy as np

from baranov_server.sdk import Floats, Mask

FAR = 200
"""A ratio past this is taken for a slip of 1,000, since real numbers also differ a few times."""


def is_far(ratio: Floats | float) -> Mask:
    """Whether a ratio is so far from 1, either way, that it suggests another unit."""
    with np.errstate(all="ignore"):
        return np.asarray(np.isfinite(np.log(ratio)) & (np.abs(np.log(ratio)) > np.log(FAR)))


def median_above_zero(values: Floats) -> float:
    """The median of the positive values; NaN if there are none.

    It is always one of the values, so that it lies in one unit or the other.
    """
    known = np.sort(values[np.isfinite(values) & (values > 0)])
    return float(known[len(known) // 2]) if len(known) else np.nan


def times(ratio: float) -> str:
    """A ratio in words, such as "1,000 times" or "1/1,000 of"."""
    return f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
