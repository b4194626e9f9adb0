"""A doubt about some input, which the spec's `trusted` can set aside."""

from dataclasses import dataclass

import numpy as np

from baranov_server.inputs.tables.grid import Grid
from baranov_server.problems import Problem


@dataclass(frozen=True)
class Refusal:
    """A doubt that stops the model from being built, unless its key is trusted."""

    key: str
    """Under which it can be trusted."""
    problem: Problem


@dataclass(frozen=True)
class Caution:
    """A doubt that gives a warning, unless its key is trusted."""

    key: str
    """Under which it can be trusted."""
    message: str


Doubt = Refusal | Caution


def refusal(
    key: str,
    spec_file: str,
    grid: Grid | None,
    message: str,
    year: int | None = None,
    age: int | None = None,
) -> Refusal:
    """A `Refusal` that points to a cell of the table, or else to the table, or else to the key."""
    if grid is None:
        return Refusal(key, Problem(message, spec_file, key=key))
    rows = np.flatnonzero(False if grid.years is None else grid.years == year)
    place = ", ".join(f"{name} {n}" for name, n in (("year", year), ("age", age)) if n is not None)
    if not len(rows):
        return Refusal(key, Problem(message, grid.file, key=place or key))
    column = 0 if grid.ages is None else int(np.argmax(grid.ages == age))
    return Refusal(key, Problem(message, grid.file, int(grid.lines[rows[0], column]), place))
