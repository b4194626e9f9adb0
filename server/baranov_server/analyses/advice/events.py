"""The events of a decision table, such as "ssb > 0.4 * MSY.ssb" or "ssb > ssb[2019]"."""

import operator
import re

import numpy as np

from baranov_server.analyses.advice.forward import QUANTITIES, Forward, Path
from baranov_server.model.frame import LabelError
from baranov_server.sdk import Floats, Mask

_COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_NUMBER = r"\d+\.?\d*(?:[eE][+-]?\d+)?"
_EVENT = re.compile(rf"(\w+) ?(>=|<=|>|<) ?(?:({_NUMBER}) ?\* ?)?(.+)")


def happens(event: str, forward: Forward, path: Path) -> Mask:
    """Draw by year."""
    match = _EVENT.fullmatch(" ".join(event.split()))
    if match is None or match[1] not in QUANTITIES:
        raise LabelError(
            f'cannot read the event "{event}". Write one of {", ".join(QUANTITIES)}, '
            "then > or <, then a level"
        )
    quantity, comparison, factor, level = match.groups()
    threshold = float(factor or 1) * _level(level, quantity, forward, path)
    return np.asarray(_COMPARISONS[comparison](forward.future(path, quantity), threshold[:, None]))


def _level(text: str, quantity: str, forward: Forward, path: Path) -> Floats:
    if re.fullmatch(_NUMBER, text):
        return np.array([float(text)])
    if (dated := re.fullmatch(rf"{quantity}\[(\d{{1,6}})\]", text)) is None:
        return forward.assessed.level(text, quantity)
    for years, values in (
        (forward.years, forward.future(path, quantity)),
        forward.assessed.draws.series(quantity),
    ):
        if int(dated[1]) in years:
            return values[:, int(np.argmax(years == int(dated[1])))]
    raise LabelError(f"there is no {text}")
