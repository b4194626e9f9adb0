"""Draws of one run's effects, and whatever follows from them, by replaying the model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import autograd.numpy as anp
import numpy as np

from baranov_server.analyses.study import Fitted
from baranov_server.engine.graph import Graph
from baranov_server.engine.program import Program
from baranov_server.engine.recording import nodes_of, record
from baranov_server.engine.uncertainty import draw_effects
from baranov_server.model.frame import LabelError
from baranov_server.model.run import Run
from baranov_server.problems import suggestion
from baranov_server.sdk import Floats, Integers, Mask, Stock

_NUDGE = 1e-5


class Draws:
    """`rows` number the draws of a posterior. From a fit, the first draw is the estimate itself.

    A fit's draws come from a normal approximation, which holds only near the estimate. Numbers and
    reported quantities are then taken as linear in the draw, on the log scale, as the delta method
    takes them: a whole history replayed from such a draw can stray far from the data.
    """

    def __init__(
        self, member: Fitted, effects: Floats, rows: Integers | None = None, *, linear: bool = False
    ) -> None:
        self.linear = linear
        self.member, self.model, self.effects, self.count = (
            member,
            member.model,
            effects,
            len(effects),
        )
        self.rows = np.arange(self.count) if rows is None else rows
        self._graph, self._inputs, self.run = member.cached("recorded", self._record)
        self._kept: dict[str, Floats] = {}

    def _record(self) -> tuple[Graph, Any, Run]:
        graph, runs, n_fixed = Graph(), [], len(self.member.fixed)
        inputs = graph.inputs(len(self.member.effects))

        def recorded(effects: Any) -> list[Any]:
            runs.append(self.model.run(effects[:n_fixed], effects[n_fixed:]))
            return []

        record(graph, recorded, (inputs, self.member.effects))
        return graph, inputs, runs[0]

    @cached_property
    def plain(self) -> Run:
        """The run at the mode, in plain numbers."""
        return self.member.cached(
            "plain", lambda: self.model.run(self.member.fixed, self.member.random)
        )

    def part(self, chosen: slice) -> "Draws":
        return Draws(self.member, self.effects[chosen], self.rows[chosen], linear=self.linear)

    def states(self, arrays: Sequence[Any]) -> list[Floats]:
        """As `evaluate`, for arrays that are linear in a fit's draws."""
        if not self.linear:
            return self.evaluate(arrays)
        return [extrapolated(x) for x in self.nudged().evaluate(arrays)]

    def nudged(self) -> "Draws":
        """The estimate, then a tiny step from it toward each draw. See `extrapolated`."""
        mode = self.member.effects
        return Draws(self.member, np.vstack([mode, mode + _NUDGE * (self.effects - mode)]))

    def evaluate(self, arrays: Sequence[Any]) -> list[Floats]:
        """Arrays of `run`, each with a new first axis: of draws, or of one where it is constant."""
        graph = self._graph
        ids = [nodes_of(graph, array) for array in arrays]
        varies = [not graph.is_constant(own).all() for own in ids]
        flat = np.concatenate(
            [np.zeros(0, np.int32), *(own.ravel() for own, v in zip(ids, varies, strict=True) if v)]
        )
        program, memory = Program(graph, flat), graph.memory()
        values = np.empty((self.count, len(flat)), order="F")
        for row, effects in enumerate(self.effects if len(flat) else ()):
            memory[self._inputs[0] : self._inputs[0] + len(effects)] = effects
            program.run(memory)
            values[row] = memory.take(flat)
        pieces = iter(
            np.split(
                values,
                np.cumsum([own.size for own, v in zip(ids, varies, strict=True) if v]),
                axis=1,
            )
        )
        return [
            next(pieces).reshape(self.count, *own.shape) if v else graph.nodes.value[own][None]
            for own, v in zip(ids, varies, strict=True)
        ]

    def parameters(self) -> Floats:
        """Every parameter, on its scale of estimation."""
        return self.model.parameters.expand(self.effects[:, : len(self.member.fixed)].T).T  # type: ignore[no-any-return]

    def reported(self, name: str) -> Floats:
        if name not in self._kept:
            # One replay gives all yearly quantities, or all of those by age.
            found = {reported.name: reported for reported in self.run.reported}
            if name not in found:
                raise LabelError(f"there is no quantity `{name}`. {suggestion(name, found)}")
            alike = [r for r in found.values() if (r.ages is None) == (found[name].ages is None)]
            with np.errstate(all="ignore"):
                working = self.states([r.scale.working(r.values) for r in alike])
            for reported, values in zip(alike, working, strict=True):
                shape = self.count, *values.shape[1:]
                self._kept[reported.name] = np.broadcast_to(reported.scale.natural(values), shape)
        return self._kept[name]

    def series(self, name: str) -> tuple[Integers, Floats]:
        values = self.reported(name)
        if values.ndim != 2:
            raise LabelError(f"`{name}` is by age, but one number a year is needed")
        return next(
            reported.years for reported in self.run.reported if reported.name == name
        ), values

    def stock(self, choose: Callable[[Stock], Stock]) -> Stock:
        """A stock of one row that is made from the fitted one, with the draws as its rows."""
        assert self.run.stock is not None
        leaves: list[Any] = []
        with np.errstate(all="ignore"):
            chosen = choose(self.run.stock)
        chosen.map(leaves.append)
        values = iter(self.evaluate(leaves))
        return chosen.map(lambda _: np.asfortranarray(next(values)[:, 0]))

    def last_year(self) -> Stock:
        last = self.stock(lambda stock: stock.map(lambda rows: rows[-1:]))
        assert self.run.stock is not None
        (log_numbers,) = self.states([self.run.stock.log_numbers[-1]])
        return replace(last, log_numbers=np.asfortranarray(log_numbers + np.zeros((self.count, 1))))

    @cached_property
    def fished(self) -> Mask:
        """The years in which there was fishing."""
        assert self.plain.stock is not None
        return np.asarray(self.plain.stock.fbar > 0)


def extrapolated(values: Floats) -> Floats:
    """From values at `Draws.nudged`, those at the draws themselves, were the change linear."""
    if len(values) == 1:
        return values
    with np.errstate(invalid="ignore"):
        return np.asarray(values[0] + np.nan_to_num(values[1:] - values[0]) / _NUDGE)


def mean_of(rows: Mask) -> Callable[[Any], Any]:
    """The mean over these rows. Gaps in a known table are passed over."""

    def mean(values: Any) -> Any:
        if not isinstance(values, np.ndarray):
            return anp.mean(values[rows], axis=0, keepdims=True)
        return (np.nansum(values[rows], axis=0) / np.isfinite(values[rows]).sum(axis=0))[None]

    return mean


def normal_draws(member: Fitted, count: int, rng: np.random.Generator) -> Draws:
    """The estimate, then draws from the normal of the delta method, kept within their bounds."""
    member.inputs.tables.limits.check("drawn_numbers", count * len(member.effects), key="draws")
    if count == 1:
        return Draws(member, member.effects[None])
    fit = member.fit
    fixed, random = draw_effects(fit.laplace, fit.estimate.point, member.covariance, count, rng)
    effects = np.hstack([member.model.parameters.bounds.clip(fixed), random])
    effects[0] = member.effects
    return Draws(member, effects, linear=True)


def posterior_draws(members: Sequence[Fitted], most: int | None = None) -> list[Draws]:
    """Each run's draws, thinned evenly so that their numbers are in proportion to the weights."""
    pools = []
    flat = [np.asarray(member.draws).reshape(-1, len(member.effects)) for member in members]
    per_weight = min(len(own) / member.weight for member, own in zip(members, flat, strict=True))
    if most is not None:
        per_weight = most / sum(member.weight for member in members)
    for member, own in zip(members, flat, strict=True):
        count = max(math.floor(per_weight * member.weight + 0.5), 1)
        rows = np.arange(count) * len(own) // count
        pools.append(Draws(member, own[rows], rows))
    return pools
