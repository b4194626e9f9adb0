"""ASAP's selectivities as ours, with the parameters that it holds fixed."""

import math
from typing import Any

import numpy as np
from scipy.special import expit

from baranov_server.inputs.asap.data_file import Curve

_MARGIN = 1e-6
"""A selectivity is estimated as a logit, so it cannot be fixed at exactly 0 or 1."""


def selectivity(curve: Curve, ages: tuple[int, int]) -> tuple[Any, dict[str, dict[str, float]]]:
    """The option, and settings by the name of the parameter. Only these ages matter."""
    oldest = len(curve.settings) - 6
    start, estimated = curve.settings[:, 0], curve.settings[:, 1] > 0
    if curve.option == 2:
        values = {"a50": start[oldest], "spread": start[oldest + 1] * math.log(19)}
        return "logistic", {
            name: {"start" if free else "fixed": float(value)}
            for (name, value), free in zip(values.items(), estimated[oldest:], strict=False)
            if value > 0 or not free
        }
    span = np.arange(ages[0], ages[1] + 1)
    if curve.option == 1:
        start, estimated = start[span - 1], estimated[span - 1]
    else:
        rise, rise_width, fall, fall_width = start[-4:]
        with np.errstate(all="ignore"):
            start = expit((span - rise) / rise_width) * expit((fall - span) / fall_width)
        start, estimated = np.nan_to_num(start), np.full(len(span), estimated[-4:].any())
    # The other ages are measured against those that are held highest, or else that start highest.
    held = ~estimated & (start > 0)
    full = held & (start == start[held].max()) if held.any() else span == span[np.argmax(start)]
    peak = max(start[full].max(), _MARGIN)
    if (start > peak).any():
        peak, full = start.max(), span == span[np.argmax(start)]
    settings = {}
    for age, value, free in zip(span[~full], start[~full], estimated[~full], strict=True):
        name, margin = (
            f"selectivity[age {age}{'+' * int(age == oldest)}]",
            0.05 if free else _MARGIN,
        )
        settings[name] = {
            "start" if free else "fixed": float(np.clip(value / peak, margin, 1 - margin))
        }
    return {"model": "by_age", "groups": span[~full].tolist()}, settings
