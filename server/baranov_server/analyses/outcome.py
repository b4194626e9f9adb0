"""What an analysis returns: its result, or more work to spread over the workers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

Table = dict[str, Any]
"""Columns by name: arrays or lists of numbers or of text."""


def stacked(parts: Iterable[Mapping[str, Any]], columns: Mapping[str, type]) -> Table:
    """The parts, one below the other. Within a part, a single value is repeated down its column."""
    pieces: dict[str, list[Any]] = {name: [np.zeros(0, kind)] for name, kind in columns.items()}
    for part in parts:
        arrays = np.broadcast_arrays(
            *(np.asarray(part[name], kind) for name, kind in columns.items())
        )
        for name, array in zip(columns, arrays, strict=True):
            pieces[name].append(array.ravel())
    return {name: np.concatenate(arrays) for name, arrays in pieces.items()}


class Progress(Protocol):
    def __call__(self, stage: str, **figures: float) -> None:
        """The figures are `done`, `total`, `objective` and `max_gradient`."""


def silent(stage: str, **figures: float) -> None:
    """Progress that nobody is told of."""


@dataclass(frozen=True)
class Summary:
    title: str
    converged: bool
    verdict: str
    objective: float
    max_gradient: float
    n_fixed: int
    n_random: int
    n_observations: int
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Provenance:
    spec: dict[str, Any]
    data_digest: str
    packages: dict[str, str]


@dataclass(frozen=True)
class Outcome:
    summary: Summary
    tables: dict[str, Table]
    provenance: Provenance
    state: dict[str, Any] = field(default_factory=dict)
    """Arrays that are stored with the job, for later jobs to build on."""


@dataclass(frozen=True)
class TaskFailure:
    reason: str


@dataclass(frozen=True)
class FanOut:
    """Tasks for any workers, in any order. All must be picklable, as partials of functions are."""

    stage: str
    shared: Any
    """The first argument of every task. A worker keeps it, and what it caches, between tasks."""
    tasks: Sequence[Callable[[Any, Progress], Any]]
    then: Callable[[Any, list[Any]], "Outcome | FanOut"]
    """Given `shared` and each task's value, or its `TaskFailure`."""
