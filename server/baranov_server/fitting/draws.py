"""Draws of one run's effects, and whatever follows from them, by replaying the model."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import autograd.numpy as anp
import numpy as np

from baranov_server.engine.arrays import Ids
from baranov_server.engine.graph import Graph
from baranov_server.engine.program import Program
from baranov_server.engine.recording import nodes_of, record
from baranov_server.engine.uncertainty import draw_effects
from baranov_server.fitting.fitted_job import FittedRun
from baranov_server.model.axes import LabelError
from baranov_server.model.blame import blamed
from baranov_server.model.evaluation import Evaluation
from baranov_server.problems import suggestion
from baranov_server.sdk import Array, Distribution, Floats, Integers, Mask, Stock

_NUDGE = 1e-5


@dataclass(frozen=True)
class _Recording:
    """A run's evaluation, recorded on a graph so that it can be replayed at other effects."""

    graph: Graph
    effects: Ids
    evaluation: Evaluation
    """Its arrays stand for nodes of the graph."""

    @classmethod
    def of(cls, member: FittedRun) -> "_Recording":
        graph, evaluations, n_fixed = Graph(), [], len(member.fixed)
        inputs = graph.inputs(len(member.effects))

        def recorded(effects: Array) -> list[Any]:
            evaluations.append(member.model.evaluate(effects[:n_fixed], effects[n_fixed:]))
            return []

        record(graph, recorded, (inputs, member.effects))
        return cls(graph, inputs, evaluations[0])

    @cached_property
    def spreads(self) -> Mask:
        """Among the effects, those that set the SD of a process, or only that of some data."""
        processes = (
            one.distribution.factorised(one.effects)[1] for one in self.evaluation.processes
        )
        data = [observed.distribution for observed in self.evaluation.observed]
        of_data = self._behind(data, "sd") & ~self._behind(data, "location")
        return self._behind(processes, "sd") | of_data

    def _behind(self, distributions: Iterable[Distribution], attribute: str) -> Mask:
        arrays = (getattr(one, attribute, 0.0) for one in distributions)
        nodes = [nodes_of(self.graph, array).ravel() for array in arrays]
        return self.graph.ancestors(np.concatenate([self.effects[:0], *nodes]))[self.effects]

    def replay(self, nodes: Ids, draws: Floats) -> Floats:
        """The values of these nodes at each draw of the effects, draw by node."""
        program, memory = Program(self.graph, nodes), self.graph.memory()
        values = np.empty((len(draws), len(nodes)), order="F")
        for row, effects in enumerate(draws):
            memory[self.effects] = effects
            program.run(memory)
            values[row] = memory.take(nodes)
        return values


class Draws:
    """Draws of one run's effects, and the model's quantities at each of them.

    `rows` number the draws of a posterior. From a fit, the first draw is the estimate itself.

    A fit's draws come from a `normal` approximation, which holds only near the estimate: a whole
    history replayed from such a draw can stray far from the data. So the state of the stock is
    taken as linear in the draw, on the log scale, as the delta method takes it.
    """

    def __init__(
        self,
        member: FittedRun,
        effects: Floats,
        rows: Integers | None = None,
        *,
        normal: bool = False,
    ) -> None:
        self.member, self.model, self.normal = member, member.model, normal
        self.effects, self.count = effects, len(effects)
        self.rows = np.arange(self.count) if rows is None else rows
        self._recording = member.cached("recording", lambda: _Recording.of(member))
        self.recorded = self._recording.evaluation
        # Where the states are given, there are no data to stray from.
        self._linear = normal and bool(self.recorded.observed)
        self._reported: dict[str, Floats] = {}

    @property
    def plain(self) -> Evaluation:
        """The evaluation at the mode, in plain numbers."""
        member = self.member
        return member.cached("plain", lambda: self.model.evaluate(member.fixed, member.random))

    @cached_property
    def fished(self) -> Mask:
        """The years in which there was fishing."""
        return np.asarray(stock_of(self.plain).fbar > 0)

    @property
    def first_open_year(self) -> int:
        """The first year that has no fitted F."""
        return int(self.model.axes.years[-1]) + bool(self.fished[-1])

    @cached_property
    def recruited(self) -> Mask:
        """The years whose recruitment is estimated, and not just assumed."""
        self.require("recruitment")
        return ~next(one.assumed for one in self.plain.reported if one.name == "recruitment")

    def reports(self, name: str) -> bool:
        return any(one.name == name for one in self.recorded.reported)

    def require(self, name: str) -> None:
        """Raise an error unless the model reports this quantity."""
        if self.reports(name):
            return
        model, population = self.model, self.model.spec.population
        if name in ("ssb", "fbar") or (name == "recruitment" and name in population.takes):
            fault = f"does not report the series `{name}`, which this needs"
            if name == "recruitment":
                fault += ". If it has no recruits, leave that out of its `takes`"
            raise blamed(population, model.context, model.registry, fault)
        hint = suggestion(name, (one.name for one in self.recorded.reported))
        raise LabelError(f"there is no quantity `{name}`. {hint}")

    def estimated(self, name: str) -> Mask:
        """Among the years of a series, those in which it is an estimate and not a placeholder."""
        years = self.series(name)[0]
        if name == "recruitment":
            return np.isin(years, self.model.axes.years[self.recruited])
        return (years < self.first_open_year) | (name not in ("fbar", "catch"))

    def part(self, chosen: slice) -> "Draws":
        """The draws in this slice."""
        return Draws(self.member, self.effects[chosen], self.rows[chosen], normal=self.normal)

    def nudged(self) -> "Draws":
        """The estimate, then a tiny step from it toward each draw. See `extrapolated`."""
        mode = self.member.effects
        return Draws(self.member, np.vstack([mode, mode + _NUDGE * (self.effects - mode)]))

    @cached_property
    def with_sds_held(self) -> "Draws":
        """The draws that drive future noise. From a fit, SDs stay at their estimates, as in SAM.

        The likelihood of a small SD is flat below it and steep above, so a normal of its log
        would give large values that the data rule out. A posterior has no such fault.
        """
        if not self.normal:
            return self
        member = self.member
        held = self._recording.spreads & (np.arange(len(member.effects)) < len(member.fixed))
        return Draws(member, np.where(held, member.effects, self.effects), self.rows)

    def parameters(self) -> Floats:
        """The parameters for a forecast, draw by parameter, on their scales of estimation."""
        fixed = self.with_sds_held.effects[:, : len(self.member.fixed)]
        return np.asarray(self.model.parameters.expand(fixed.T).T)

    def evaluate(self, arrays: Sequence[Array]) -> list[Floats]:
        """The values of arrays of `recorded` at each draw.

        Each gains a first axis: of draws, or of length one where the array is constant.
        """
        graph = self._recording.graph
        nodes = [nodes_of(graph, array) for array in arrays]
        values = [graph.nodes.value[own][None] for own in nodes]
        varying = [k for k, own in enumerate(nodes) if not graph.is_constant(own).all()]
        if varying:
            wanted = np.concatenate([nodes[k].ravel() for k in varying])
            ends = np.cumsum([nodes[k].size for k in varying])[:-1]
            pieces = np.split(self._recording.replay(wanted, self.effects), ends, axis=1)
            for k, piece in zip(varying, pieces, strict=True):
                values[k] = piece.reshape(self.count, *nodes[k].shape)
        return values

    def reported(self, name: str) -> Floats:
        """A quantity that the model reports, with a first axis of draws."""
        if name not in self._reported:
            self.require(name)
            found = {reported.name: reported for reported in self.recorded.reported}
            # One replay gives all yearly quantities, or all of those by age.
            alike = [r for r in found.values() if (r.ages is None) == (found[name].ages is None)]
            with np.errstate(all="ignore"):
                working = self._states([r.scale.working(r.values) for r in alike])
            for reported, values in zip(alike, working, strict=True):
                natural = reported.scale.natural(values)
                self._reported[reported.name] = self._for_each_draw(natural)
        return self._reported[name]

    def series(self, name: str) -> tuple[Integers, Floats]:
        """The years, and a yearly quantity, draw by year."""
        values = self.reported(name)
        if values.ndim != 2:
            raise LabelError(f"`{name}` is by age, but one number a year is needed")
        return next(one.years for one in self.recorded.reported if one.name == name), values

    def mean(self, name: str, chosen: Mask) -> Floats:
        """The mean of a yearly quantity over the `chosen` years, by draw.

        Where states are linear in the draw, so is their mean. The mean of lognormal draws would lie
        above that of the estimates, and so out of step with the SSB that is compared with it.
        """
        if not self._linear:
            return np.asarray(self.series(name)[1][:, chosen].mean(axis=1))
        reported = next(one for one in self.recorded.reported if one.name == name)
        with np.errstate(all="ignore"):
            mean = anp.mean(reported.values[chosen], keepdims=True)
            (working,) = self._states([reported.scale.working(mean)])
        return self._for_each_draw(reported.scale.natural(working))[:, 0]

    def stock(self, choose: Callable[[Stock], Stock]) -> Stock:
        """A stock with one row for each draw. `choose` makes that row from the fitted years."""
        replayed = self.with_sds_held._replayed(choose)
        if not self._linear:
            return replayed
        near = self.nudged()._replayed(choose)
        # Only the level of F is made linear: a selectivity would not stay below 1.
        fishing = {}
        for name, rate in replayed.fishing_mortality.items():
            level = rate.sum(axis=1, keepdims=True)
            wanted = _extrapolated_log(near.fishing_mortality[name].sum(axis=1, keepdims=True))
            fishing[name] = rate * (wanted / np.where(level > 0, level, 1))
        return replace(
            replayed,
            log_numbers=extrapolated(near.log_numbers),
            weights=_extrapolated_log(near.weights),
            catch_weights={name: _extrapolated_log(x) for name, x in near.catch_weights.items()},
            fishing_mortality=fishing,
        )

    @cached_property
    def last_year(self) -> Stock:
        """The stock from which projections start. Its SSB is, draw by draw, the reported one.

        A sum of lognormal numbers has a median above the sum of their medians, by as much as 40%
        in a long-lived stock with uncertain year classes. So each draw's numbers are rescaled.
        """
        last = self.stock(lambda stock: stock.map(lambda rows: rows[-1:]))
        log_numbers = self._for_each_draw(last.log_numbers)
        if self._linear:
            log_numbers = log_numbers + np.log(self.reported("ssb")[:, -1] / last.ssb)[:, None]
        return replace(last, log_numbers=np.asfortranarray(log_numbers))

    def _states(self, arrays: Sequence[Array]) -> list[Floats]:
        if not self._linear:
            return self.evaluate(arrays)
        return [extrapolated(values) for values in self.nudged().evaluate(arrays)]

    def _replayed(self, choose: Callable[[Stock], Stock]) -> Stock:
        with np.errstate(all="ignore"):
            chosen = choose(stock_of(self.recorded))
        arrays: list[Array] = []
        chosen.map(arrays.append)
        values = iter(self.evaluate(arrays))
        return chosen.map(lambda _: np.asfortranarray(next(values)[:, 0]))

    def _for_each_draw(self, values: Floats) -> Floats:
        return np.broadcast_to(values, (self.count, *values.shape[1:]))


def stock_of(evaluation: Evaluation) -> Stock:
    """The stock that the population built in this evaluation."""
    assert evaluation.stock is not None
    return evaluation.stock


def extrapolated(values: Floats) -> Floats:
    """From values at `Draws.nudged`, those at the draws themselves, were the change linear."""
    if len(values) == 1:
        return values
    with np.errstate(invalid="ignore"):
        return np.asarray(values[0] + np.nan_to_num(values[1:] - values[0]) / _NUDGE)


def _extrapolated_log(values: Floats) -> Floats:
    if len(values) == 1:
        return values
    with np.errstate(divide="ignore"):
        return np.exp(extrapolated(np.log(values)))


def normal_draws(member: FittedRun, count: int, rng: np.random.Generator) -> Draws:
    """The estimate, then draws from the normal of the delta method, kept within their bounds."""
    member.inputs.tables.limits.check("drawn_numbers", count * len(member.effects), key="draws")
    if count == 1:
        return Draws(member, member.effects[None])
    fit = member.fit
    fixed, random = draw_effects(fit.laplace, fit.estimate.point, member.covariance, count, rng)
    effects = np.hstack([member.model.parameters.bounds.clip(fixed), random])
    effects[0] = member.effects
    return Draws(member, effects, normal=True)


def posterior_draws(members: Sequence[FittedRun], most: int | None = None) -> list[Draws]:
    """Each run's draws, thinned evenly so that their numbers are in proportion to the weights."""
    chains = [np.asarray(member.draws).reshape(-1, len(member.effects)) for member in members]
    runs = list(zip(members, chains, strict=True))
    if most is None:
        per_weight = min(len(effects) / member.weight for member, effects in runs)
    else:
        per_weight = most / sum(member.weight for member in members)
    pools = []
    for member, effects in runs:
        count = max(math.floor(per_weight * member.weight + 0.5), 1)
        rows = np.arange(count) * len(effects) // count
        pools.append(Draws(member, effects[rows], rows))
    return pools
