"""What an analysis returns: its result, or more work to spread over the workers."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

Table = dict[str, Any]
"""Columns by name: arrays or lists of numbers or of text."""


def stacked(parts: Iterable[Mapping[str, Any]], columns: Mapping[str, type]) -> Table:
    """The parts, one below the other. Within a part, a single value is repeated down its column."""
    pieces: dict[str, list[Any]] = {name: [np.zeros(0, kind)] for name, kind in columns.items()}
    for part in parts:
        arrays: list[Any] = [np.asarray(part[name], kind) for name, kind in columns.items()]
        for name, array in zip(columns, np.broadcast_arrays(*arrays), strict=True):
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
    mohns_rho: dict[str, float] = field(default_factory=dict)
    max_rhat: float | None = None
    min_ess: float | None = None
    divergences: int | None = None


@dataclass(frozen=True)
class Provenance:
    spec: dict[str, Any]
    data_digest: str
    observation_digest: str
    packages: dict[str, str]


@dataclass(frozen=True)
class Outcome:
    summary: Summary
    tables: dict[str, Table]
    provenance: Provenance

    def adding(
        self, tables: Mapping[str, Table], warnings: Iterable[str] = (), **figures: Any
    ) -> "Outcome":
        """A table of a name that is here goes below that one. `figures` are the summary's."""
        joined = dict(self.tables)
        for name, table in tables.items():
            old = joined.get(name) or {key: np.asarray(column)[:0] for key, column in table.items()}
            joined[name] = {
                key: np.concatenate([old[key], column]) for key, column in table.items()
            }
        every = tuple(dict.fromkeys([*self.summary.warnings, *warnings]))
        return Outcome(replace(self.summary, warnings=every, **figures), joined, self.provenance)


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
    then: Callable[[Any, list[Any]], Any]
    """Given `shared` and each task's value, or its `TaskFailure`. It may fan out again."""


def chain(step: Any, following: Callable[[Any], Any]) -> Any:
    """Do `following` with what `step` gives, once any fanning out is over."""
    if isinstance(step, FanOut):
        return replace(step, then=functools.partial(_and_then, step.then, following))
    return following(step)


def _and_then(then: Callable[..., Any], following: Callable[[Any], Any], *arguments: Any) -> Any:
    return chain(then(*arguments), following)


class AnalysisError(Exception):
    """There is no result at all, though the input is well formed."""


def required(values: list[Any]) -> list[Any]:
    """The values of tasks that a job cannot do without."""
    for value in values:
        if isinstance(value, TaskFailure):
            raise AnalysisError(value.reason)
    return values
