"""Named arrays packed into one vector: the random effects, or the observations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from baranov_server.sdk import Array, Floats, Integers


@dataclass(frozen=True)
class Element:
    """The label of one random effect or observation: its array's name, its year and its column."""

    name: str
    year: int
    label: str

    @staticmethod
    def subscript(year: int, label: str) -> str:
        return f"{year}, {label}" if label else str(year)

    def __str__(self) -> str:
        return f"{self.name}[{self.subscript(self.year, self.label)}]"


class LabelledVector:
    """Named arrays laid end to end in one vector, with a year and a label for each element."""

    def __init__(self) -> None:
        self.places: dict[str, slice] = {}
        self._parts: dict[str, tuple[Floats, Integers, Sequence[str]]] = {}
        self.size = 0

    def declare(self, name: str, values: Floats, years: Integers, labels: Sequence[str]) -> None:
        """Append an array. `values`, `years` and `labels` each have one entry for each element."""
        if name in self.places:
            raise ValueError(f"`{name}` is declared twice")
        self.places[name] = slice(self.size, self.size + len(values))
        self._parts[name] = values, years, labels
        self.size += len(values)

    def take(self, name: str, vector: Array | None) -> Array:
        """One array from the vector; its declared values if the vector is None."""
        return self._parts[name][0] if vector is None else vector[self.places[name]]

    @property
    def values(self) -> Floats:
        return np.concatenate([np.zeros(0), *(values for values, *_ in self._parts.values())])

    @property
    def elements(self) -> list[Element]:
        return [
            Element(name, int(year), label)
            for name, (_, years, labels) in self._parts.items()
            for year, label in zip(years, labels, strict=True)
        ]
