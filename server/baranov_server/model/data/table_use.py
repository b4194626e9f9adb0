"""The record of which numbers a model has taken from its tables."""

from dataclasses import dataclass

from baranov_server.inputs.tables.grid import Grid
from baranov_server.sdk import Integers, Mask


@dataclass(frozen=True)
class GridUse:
    """What one key of the spec takes from a table by year or age."""

    key: str
    grid: Grid
    used: Mask
    """In the shape of the grid's values."""
    note: str = ""
    """How they were changed on the way, such as by pooling."""


@dataclass(frozen=True)
class RecordsUse:
    """What one key of the spec takes from a table of records."""

    key: str
    file: str
    columns: tuple[str, ...]
    lines: Integers


def is_projected(key: str) -> bool:
    """Whether a projection runs this key's component on, with the later rows of its tables."""
    return key.startswith(("natural_mortality", "recruitment", "fishery"))
