"""The full loop: data are simulated from the operating model, and the model is fitted to them."""

import dataclasses
import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from baranov_server.advice.assessment.drawn_assessment import DrawnAssessment
from baranov_server.advice.assessment.noise import stream
from baranov_server.advice.forecast.projector import Projector
from baranov_server.advice.forecast.trajectory import Trajectory
from baranov_server.engine.laplace import Laplace
from baranov_server.fitting.draws import stock_of
from baranov_server.fitting.fit import Fit, search_again
from baranov_server.fitting.simulation import ProcessSimulator, simulated_data
from baranov_server.fitting.starting_values import StartingValues
from baranov_server.fitting.tasks import AnalysisError
from baranov_server.model.blame import PluginError
from baranov_server.model.context import Context
from baranov_server.model.evaluation import Evaluation
from baranov_server.model.model import Model
from baranov_server.model.scope.section_scope import SectionScope
from baranov_server.problems import InputError
from baranov_server.sdk import Floats, Stock
from baranov_server.spec.advice.future import Conditions

_TOKEN_F = 0.001
"""Below this mean F the fisheries count as closed. One that the model cannot close reports the
catch of this F, since zero has no logarithm."""
_KEPT_TAPES = 40

Closures = tuple[tuple[str, tuple[int, ...]], ...]
"""Pairs of a fishery and the years in which it has no F and no catch."""
_Extended = tuple[Model, Laplace, ProcessSimulator | None]


class Refits(NamedTuple):
    """How many refits were tried in the full loop, and how many of them failed."""

    tried: int
    failed: int


class Refitter:
    """The full loop's `Observer` for one replicate: it simulates data and refits to estimate SSB.

    After a refit that fails, the last estimate stands.
    """

    def __init__(self, projector: Projector, interval: int) -> None:
        self._projector, self._interval = projector, interval
        draws = projector.assessment.draws
        self._member, self._base = draws.member, draws.model
        self._rng = stream(projector.noise.seed, "data")
        (effects,) = draws.with_sds_held.effects
        past = stock_of(self._base.evaluate(*np.split(effects, [len(draws.member.fixed)])))
        # As the last year is, the past is scaled to the draw's SSB, lest a closed-form q be biased.
        shift = np.log(draws.reported("ssb")[0] / past.ssb)[:, None]
        self._true_past = dataclasses.replace(past, log_numbers=past.log_numbers + shift)
        self._true_values = StartingValues.at(draws.member.names, effects)
        self._data = dict(zip(_cells(self._base), self._base.data.values, strict=True))
        pattern = projector.assessment.future_stock(projector.conditions)
        self._closable = closable_fisheries(projector.assessment, projector.conditions)
        self._token = pattern.fished(_TOKEN_F / pattern.fbar).fishing_mortality
        self._start = draws.member.start_for(draws.model)
        self._estimate: Floats = stock_of(draws.plain).ssb[-1:]
        self._converged: dict[int, bool] = {}
        """By the year of the refit."""

    @property
    def refits(self) -> Refits:
        return Refits(len(self._converged), list(self._converged.values()).count(False))

    def __call__(self, year: int, ssb: Floats, trajectory: Trajectory) -> Floats:
        added = year - 1 - int(self._base.axes.years[-1])
        due = added > 0 and (year - self._projector.first_choice) % self._interval == 0
        if due and year not in self._converged:
            self._converged[year] = self._refit(added, trajectory)
        return self._estimate

    def _refit(self, added: int, trajectory: Trajectory) -> bool:
        extended = self._member.cached("loop tapes", self._recorder)
        model, laplace, drifting = extended(added, self._closures(trajectory))
        if drifting is not None:
            self._step_observations(model, drifting)
        future = list(map(self._with_token_catch, trajectory.stocks))
        laplace.set_data(self._observed(model, _joined(self._true_past, future)))
        try:
            fit = search_again(model, laplace, self._start)
        except AnalysisError:
            return False
        if converged := fit.estimate.verdict.converged:
            self._start, self._estimate = fit.start, _last_ssb(fit)
        return converged

    def _step_observations(self, model: Model, simulator: ProcessSimulator) -> None:
        """Draw the true random effects of observations, such as a q, in the years that are new."""
        true, sections = (
            self._true_values.values,
            tuple(f"{one}." for one in model.spec.observations),
        )
        is_new = np.array([one.startswith(sections) and one not in true for one in model.unknowns])
        effects = simulator.drawn(
            np.concatenate(self._true_values.vectors(model)), self._rng, ~is_new
        )
        names = np.array(model.unknowns)[is_new].tolist()
        self._true_values = StartingValues(true | StartingValues.at(names, effects[is_new]).values)

    def _with_token_catch(self, stock: Stock) -> Stock:
        rates = {
            name: np.maximum(f, self._token[name]) for name, f in stock.fishing_mortality.items()
        }
        return dataclasses.replace(stock, fishing_mortality=rates)

    def _closures(self, trajectory: Trajectory) -> Closures:
        """The years in which each fishery was closed. The refit is told, as an assessment is."""
        first_open = self._projector.assessment.draws.first_open_year
        stocks = list(zip(self._projector.years.tolist(), trajectory.stocks, strict=False))
        stocks = [(year, stock) for year, stock in stocks if year >= first_open]

        def is_closed(name: str, stock: Stock) -> bool:
            return bool(stock.fbar[0] < _TOKEN_F or not stock.fishing_mortality[name].any())

        return tuple(
            (name, tuple(year for year, stock in stocks if is_closed(name, stock)))
            for name in self._closable
        )

    def _recorder(self) -> Callable[[int, Closures], _Extended]:
        """A cached maker of extended models and their tapes.

        Replicates with the same years and closures share a tape.
        """
        base, conditions = self._base, self._projector.conditions

        @functools.lru_cache(maxsize=_KEPT_TAPES)
        def extended(added: int, closures: Closures) -> _Extended:
            model = with_more_years(base, added, conditions, dict(closures))
            return model, Laplace(model.record()), drifting_observations(base, model)

        return extended

    def _observed(self, model: Model, stock: Stock) -> Floats:
        """The data so far, with each new observation drawn once from the true stock."""
        fixed, random = self._true_values.vectors(model)
        parameters, cells = model.parameters.expand(fixed), _cells(model)
        stock = stock.map(lambda rows: _padded(rows, len(model.axes.years)))
        seed, data = self._rng.integers(2**31), model.data.values
        of_fisheries = {
            key: value
            for key, value in model.evaluate(fixed, random).shared.items()
            if key[0] not in model.spec.observations and not key[0].startswith("field.")
        }
        # A closed-form catchability depends on the data, which at first hold placeholders. So the
        # same errors are drawn again until they no longer move it.
        for _ in range(30):
            evaluation = Evaluation(
                parameters, random, data, shared=dict(of_fisheries), stock=stock
            )
            with np.errstate(all="ignore"):
                for name in model.spec.observations:
                    SectionScope(name, model.context, evaluation).state()
            drawn = simulated_data(model, evaluation, np.random.default_rng(seed))
            before, data = data, np.array(list(map(self._data.get, cells, drawn)))
            if np.allclose(data, before, atol=1e-3):
                break
        self._data.update(zip(cells, data, strict=True))
        return data


def _last_ssb(fit: Fit) -> Floats:
    """From the tape, if the population reports it: that spares a pass through the components."""
    for reported, place in fit.model.at_start.series():
        if reported.name == "ssb" and reported.years[-1] == fit.model.axes.years[-1]:
            return np.asarray(reported.scale.natural(fit.derived[place][-1:]))
    return np.asarray(stock_of(fit.evaluation).ssb[-1:])


def with_more_years(
    model: Model,
    added: int,
    conditions: Conditions,
    closed: Mapping[str, tuple[int, ...]] | None = None,
    placeholder_factor: float = 1.0,
) -> Model:
    """The model extended by `added` years, whose data are placeholders for the loop to fill.

    `closed` has the years without F or catch, by fishery. A fishery whose `years` have ended stays
    closed.
    """
    closed, last_year = dict(closed or {}), model.axes.last_fitted
    closed |= dict.fromkeys(ended_fisheries(model), tuple(range(last_year, last_year + added + 1)))
    inputs = dataclasses.replace(
        model.inputs,
        horizon=added,
        averaged=conditions.biology_years.written,
        closed=closed,
        placeholder_factor=placeholder_factor,
    )
    return Model(inputs, model.registry)


def drifting_observations(model: Model, extended: Model) -> ProcessSimulator | None:
    """A simulator for the observations that have random effects in the added years, if any has."""

    def effects(own: Model, section: str) -> int:
        return sum(np.size(one.effects) for one in own.at_start.processes if one.section == section)

    growing = [
        one for one in model.spec.observations if effects(extended, one) > effects(model, one)
    ]
    return ProcessSimulator(extended, growing) if growing else None


def ended_fisheries(model: Model) -> list[str]:
    """The fisheries whose F would be zero in a year added to the model."""
    axes = model.axes.extended(1, model.axes.averaged)
    context, evaluation = Context(model.spec, model.inputs, axes), Evaluation(None, None, None)
    guess = np.full((len(axes.years), len(axes.ages)), 0.2)
    return [
        name
        for name, fishery in model.spec.fishery.items()
        if not fishery.rate(SectionScope(f"fishery.{name}", context, evaluation), guess)[-1].any()
    ]


def closable_fisheries(assessment: DrawnAssessment, conditions: Conditions) -> list[str]:
    """The fisheries whose F is zero in a year that the loop closes. A plugin's F may not be."""

    def find() -> list[str]:
        model, year = assessment.model, assessment.draws.first_open_year
        try:
            closed = with_more_years(
                model, 2, conditions, dict.fromkeys(model.spec.fishery, (year,))
            )
        except (InputError, PluginError):  # as with an index of F, which needs some F
            return []
        rates = stock_of(closed.at_start).fishing_mortality
        return [name for name, rate in rates.items() if not rate[year - model.axes.years[0]].any()]

    return assessment.draws.member.cached("closable fisheries", find)


def _cells(model: Model) -> list[tuple[Any, ...]]:
    """A key for each observation. Records share their labels, so they are numbered too."""

    def numbered() -> list[tuple[Any, ...]]:
        counters: dict[Any, Iterator[int]] = defaultdict(itertools.count)
        return [(one.name, one.year, one.label, next(counters[one])) for one in model.data.elements]

    return model.context.once("cells", numbered)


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
