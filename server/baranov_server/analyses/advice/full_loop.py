"""The full loop: data are simulated from the operating model, and the model is fitted to them."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from baranov_server.analyses.advice.draws import stock_of
from baranov_server.analyses.advice.forward import Forward
from baranov_server.analyses.advice.noise import stream
from baranov_server.analyses.advice.path import Path
from baranov_server.analyses.diagnostics.simulation import simulated_data
from baranov_server.analyses.fit import Start, search
from baranov_server.analyses.outcome import AnalysisError
from baranov_server.engine.laplace import Laplace
from baranov_server.model.model import Model
from baranov_server.model.run import Run
from baranov_server.model.section import Section
from baranov_server.model.steps import UnsupportedError
from baranov_server.sdk import Floats, Stock


class Refits(NamedTuple):
    tried: int
    failed: int


class Refitter:
    """The observer of one replicate. After a refit that fails, the last estimate stands."""

    def __init__(self, forward: Forward, interval: int) -> None:
        self._forward, self._interval = forward, interval
        draws = forward.assessment.draws
        self._member, self._base = draws.member, draws.model
        if not self._base.spec.catch or self._base.spec.field:
            raise UnsupportedError(
                "the full loop needs catches that are observations, and no shared field"
            )
        self._rng = stream(forward.noise.seed, "data")
        (effects,) = draws.effects
        self._true_past = stock_of(self._base.run(*np.split(effects, [len(draws.member.fixed)])))
        self._true_values = Start(dict(zip(draws.member.names, effects.tolist(), strict=True)))
        self._data = dict(zip(_cells(self._base), self._base.data.values, strict=True))
        self._start = draws.member.start
        self._estimate: Floats = stock_of(draws.plain).ssb[-1:]
        self._converged: dict[int, bool] = {}
        """By the year of the refit."""

    @property
    def refits(self) -> Refits:
        return Refits(len(self._converged), list(self._converged.values()).count(False))

    def __call__(self, year: int, ssb: Floats, path: Path) -> Floats:
        added = year - 1 - int(self._base.frame.years[-1])
        due = added > 0 and (year - self._forward.first_choice) % self._interval == 0
        if due and year not in self._converged:
            self._converged[year] = self._refit(added, path)
        return self._estimate

    def _refit(self, added: int, path: Path) -> bool:
        model, laplace = self._member.cached(f"loop {added}", lambda: self._extended(added))
        laplace.set_data(self._observed(model, _joined(self._true_past, path.stocks)))
        try:
            fit = search(model, laplace, *self._start.vectors(model))
        except AnalysisError:
            return False
        if converged := fit.estimate.verdict.converged:
            self._start, self._estimate = fit.start, stock_of(fit.run).ssb[-1:]
        return converged

    def _extended(self, added: int) -> tuple[Model, Laplace]:
        averaged = self._forward.conditions.biology_years.written
        inputs = dataclasses.replace(self._base.inputs, horizon=added, averaged=averaged)
        model = Model(inputs, self._base.registry)
        return model, Laplace(model.record())

    def _observed(self, model: Model, stock: Stock) -> Floats:
        """The data so far, with each new observation drawn once from the true stock."""
        fixed, random = self._true_values.vectors(model)
        run = Run(
            model.parameters.expand(fixed),
            random,
            model.data.values,
            stock=stock.map(lambda rows: _padded(rows, len(model.frame.years))),
        )
        with np.errstate(all="ignore"):
            for name in model.spec.observations:
                Section(name, model.context, run).state()
        drawn = simulated_data(model, run, self._rng)
        return np.array(
            [self._data.setdefault(cell, x) for cell, x in zip(_cells(model), drawn, strict=True)]
        )


def _cells(model: Model) -> list[tuple[Any, int]]:
    """A key for each observation. Records share their labels, so they are numbered too."""
    counters: dict[Any, Iterator[int]] = defaultdict(itertools.count)
    return [(element, next(counters[element])) for element in model.data.elements]


def _joined(past: Stock, future: list[Stock]) -> Stock:
    """One stock over all years. The first future year is the model's last."""
    changes: dict[str, Any] = {}
    for field in dataclasses.fields(past):
        if not field.metadata.get("timeless"):
            old, new = getattr(past, field.name), [getattr(stock, field.name) for stock in future]
            if isinstance(old, Mapping):
                changes[field.name] = {
                    key: np.vstack([old[key][:-1], *(one[key] for one in new)]) for key in old
                }
            else:
                changes[field.name] = np.vstack([old[:-1], *new])
    return dataclasses.replace(past, **changes)


def _padded(rows: Floats, count: int) -> Floats:
    return np.pad(rows, ((0, count - len(rows)), (0, 0)), "edge")
