"""The R attributes that SAM writes as comments below the catch, and reads back."""

import re

import numpy as np

from baranov_server.inputs.tables.grid import Grid
from baranov_server.problems import InputError, Problem
from baranov_server.sdk import Floats

_UNSUPPORTED = ("cov", "cov-weight", "cor", "sumof")
"""The other attributes that change SAM's fit."""
_MATRIX = re.compile(
    r"structure\(c\(([^()]*+)\),\.?[dD]im=(?:c\((\d{1,9})L?,(\d{1,9})L?\)|(\d{1,9}):(\d{1,9}))[,)].*"
)


def observation_weights(catch: Grid) -> Floats | None:
    """The weights in a file's attribute `weight`, year by age; None if it has no such attribute.

    A cell without a weight is NaN.
    """
    for name in catch.trailers.keys() & _UNSUPPORTED:
        message = (
            f"the attribute `#'@{name}` at the end of this file changes SAM's fit, and is not "
        )
        remedy = "" if name == "sumof" else ". Give its numbers in correlations.csv and weights.csv"
        raise InputError(Problem(f"{message}supported{remedy}", catch.file))
    if "weight" not in catch.trailers:
        return None
    try:
        return _matrix(catch.trailers["weight"], catch.values.shape)
    except ValueError:
        years, ages = catch.values.shape
        message = (
            f"its attribute `#'@weight` is not a matrix of {years} years by {ages} ages, with "
            "weights above zero. Correct it, or give the weights in weights.csv"
        )
        raise InputError(Problem(message, catch.file)) from None


def _matrix(expression: str, shape: tuple[int, ...]) -> Floats:
    """An R matrix of this shape, from its text, which is matched and never evaluated."""
    match = _MATRIX.fullmatch("".join(expression.split()))
    if match is None or tuple(int(size) for size in match.groups()[1:] if size) != shape:
        raise ValueError
    fields = match[1].split(",")
    numbers = [np.nan if one.startswith("NA") else float(one.removesuffix("L")) for one in fields]
    weights = np.reshape(numbers, shape, order="F")
    if np.any((weights <= 0) | np.isinf(weights)):
        raise ValueError
    return weights
