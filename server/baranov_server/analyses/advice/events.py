"""The events of a decision table, such as "ssb > 0.4 * MSY.ssb" or "ssb > ssb[2019]"."""

import re

import numpy as np

from baranov_server.analyses.advice.forward import Forward
from baranov_server.analyses.advice.path import QUANTITIES, Path
from baranov_server.model.frame import LabelError
from baranov_server.sdk import Floats, Mask

_NUMBER = r"\d+\.?\d*(?:[eE][+-]?\d+)?"
_EVENT = re.compile(rf"(\w+) ?(>=|<=|>|<) ?(?:({_NUMBER}) ?\* ?)?(.+)")
ROUNDING = 1e-6
"""A value within this share of a level is at it. A closed loop keeps only seven digits."""


def happens(event: str, forward: Forward, path: Path) -> Mask:
    """Draw by year."""
    match = _EVENT.fullmatch(" ".join(event.split()))
    if match is None or match[1] not in QUANTITIES:
        raise LabelError(
            f'cannot read the event "{event}". Write one of {", ".join(QUANTITIES)}, '
            "then > or <, then a level"
        )
    quantity, comparison, factor, level = match.groups()
    values = path.during(quantity, forward.years)
    threshold = float(factor or 1) * _level(level, quantity, forward, path)[:, None]
    beyond = values > threshold if comparison.startswith(">") else values < threshold
    # Where an option aims at the level itself, rounding must not decide the event.
    equal = np.isclose(values, threshold, rtol=ROUNDING, atol=0)
    return np.where(equal, comparison.endswith("="), beyond)


def _level(text: str, quantity: str, forward: Forward, path: Path) -> Floats:
    if re.fullmatch(_NUMBER, text):
        return np.array([float(text)])
    if (dated := re.fullmatch(rf"{quantity}\[(\d{{1,6}})\]", text)) is None:
        return forward.assessment.level(text, quantity)
    if path.first_year <= (year := int(dated[1])) <= forward.years[-1]:
        values = path.history[quantity][year - path.first_year]
        if not np.isnan(values).any():
            return values
    raise LabelError(f"there is no {text}")
