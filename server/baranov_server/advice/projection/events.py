"""The events of a decision table, such as "ssb > 0.4 * MSY.ssb" or "ssb > ssb[2019]"."""

import re

import numpy as np

from baranov_server.advice.forecast.projector import Projector
from baranov_server.advice.forecast.trajectory import ROUNDING, Trajectory
from baranov_server.model.axes import LabelError
from baranov_server.sdk import Floats, Mask

_NUMBER = r"\d+\.?\d*(?:[eE][+-]?\d+)?"
_EVENT = re.compile(rf"(\w+) ?(>=|<=|>|<) ?(?:({_NUMBER}) ?\* ?)?(.+)")


def happens(event: str, projector: Projector, trajectory: Trajectory) -> Mask:
    """Whether the event holds in the trajectory, draw by projected year."""
    match = _EVENT.fullmatch(" ".join(event.split()))
    if match is None or match[1] not in trajectory.history:
        raise LabelError(
            f'cannot read the event "{event}". Write one of {", ".join(trajectory.history)}, '
            "then > or <, then a level"
        )
    quantity, comparison, factor, level = match.groups()
    values = trajectory.during(quantity, projector.years)
    threshold = float(factor or 1) * _level(level, quantity, projector, trajectory)[:, None]
    beyond = values > threshold if comparison.startswith(">") else values < threshold
    # Where an option aims at the level itself, rounding must not decide the event.
    equal = np.isclose(values, threshold, rtol=ROUNDING, atol=0)
    return np.where(equal, comparison.endswith("="), beyond)


def _level(text: str, quantity: str, projector: Projector, trajectory: Trajectory) -> Floats:
    if re.fullmatch(_NUMBER, text):
        return np.array([float(text)])
    if (dated := re.fullmatch(rf"{quantity}\[(\d{{1,6}})\]", text)) is None:
        return projector.assessment.level(text, quantity)
    if trajectory.first_year <= (year := int(dated[1])) <= projector.years[-1]:
        values = trajectory.history[quantity][year - trajectory.first_year]
        if not np.isnan(values).any():
            return values
    raise LabelError(f"there is no {text}")
