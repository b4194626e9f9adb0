"""The result of an analysis: its summary, its tables and their provenance."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from baranov_server.fitting.rows import Table


@dataclass(frozen=True)
class Summary:
    """The headline of a result: its verdict, objective, sizes and warnings."""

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
    """What a result was computed from: the spec, digests of the data, and package versions."""

    spec: dict[str, Any]
    data_digest: str
    observation_digest: str
    packages: dict[str, str]


@dataclass(frozen=True)
class Outcome:
    """The result of an analysis, as the server holds it."""

    summary: Summary
    tables: dict[str, Table]
    provenance: Provenance

    def adding(
        self, tables: Mapping[str, Table], warnings: Iterable[str] = (), **figures: Any
    ) -> "Outcome":
        """A copy with more tables and warnings, and with `figures` set in the summary.

        A table whose name is already here is appended to that one.
        """
        joined = dict(self.tables)
        for name, table in tables.items():
            old = joined.get(name) or {key: np.asarray(column)[:0] for key, column in table.items()}
            joined[name] = {
                key: np.concatenate([old[key], column]) for key, column in table.items()
            }
        every = tuple(dict.fromkeys([*self.summary.warnings, *warnings]))
        return Outcome(replace(self.summary, warnings=every, **figures), joined, self.provenance)
