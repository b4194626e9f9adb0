"""The fitted components of M, F and recruitment, run on past the last year."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from baranov_server.engine.arrays import Ids
from baranov_server.engine.graph import Graph
from baranov_server.engine.recording import nodes_of, record
from baranov_server.model.blame import PluginError, naming_the_component
from baranov_server.model.context import Context
from baranov_server.model.model import Model
from baranov_server.model.run import Run
from baranov_server.model.section import Section
from baranov_server.model.steps import UnsupportedError, steps_of
from baranov_server.problems import InputError
from baranov_server.sdk import Cohorts, Floats, Span, StockRecruit

Input = tuple[str, Any]
"""What an input node stands for: ("unknown", a name), ("noise", a number), or a cohort's field."""


class Future:
    """One graph of the parts named in `wanted`: "natural_mortality", "fishery", "recruitment"."""

    def __init__(
        self, model: Model, fitted: Run, horizon: int, averaged: Span, wanted: Collection[str]
    ) -> None:
        self._model, self._wanted = model, wanted
        frame = model.frame.extended(horizon, averaged)
        self._context = context = Context(model.spec, model.inputs, frame)
        context.parameters, context.penalised = model.parameters, False
        self.graph = graph = Graph()
        past = model.cohorts(fitted)
        log_recruits, ssb = (np.pad(x, (0, horizon), "edge") for x in (past.log_recruits, past.ssb))
        cohort_values = log_recruits, ssb, np.atleast_1d(past.unfished_ssb_per_recruit), ssb[-1:]
        parameters = np.asarray(fitted.parameters)
        self._check_past(fitted, self._state(Run(parameters, None, None), *cohort_values))

        values = parameters, context.random.values, *cohort_values
        ids = [graph.inputs(len(one)) for one in values]
        elements = context.random.elements
        names = [p.name for p in model.parameters.all] + list(map(str, elements))
        self.inputs: dict[int, Input] = dict(
            zip(np.concatenate(ids[:2]).tolist(), (("unknown", n) for n in names), strict=True)
        )
        for kind, own in zip(("log_recruits", "ssb", "unfished", "spawners"), ids[2:], strict=True):
            self.inputs |= {node: (kind, row) for row, node in enumerate(own.tolist())}
        self.log_recruits: Ids = ids[2]
        later = np.array([element.year > frame.last_fitted for element in elements], bool)
        drawn = np.concatenate([ids[1][later], ids[2][len(model.frame.years) :]])

        def recorded(parameters: Any, random: Any, *cohorts: Any) -> list[Any]:
            run = Run(parameters, random, None)
            self.outputs = {
                name: nodes_of(graph, x) for name, x in self._state(run, *cohorts).items()
            }
            self.steps = steps_of(graph, run.processes, drawn)
            return []

        record(graph, recorded, *zip(ids, values, strict=True))
        self.inputs |= {node: ("noise", k) for k, node in enumerate(self.steps.noise)}
        for node in set(drawn.tolist()) - set(self.steps.feedback):
            kind, name = self.inputs[node]
            self.inputs[node] = ("unstated", name if kind == "unknown" else "recruitment")

    def _state(
        self, run: Run, log_recruits: Any, ssb: Any, unfished: Any, spawners: Any
    ) -> dict[str, Any]:
        spec, context = self._model.spec, self._context
        guess = np.full((len(context.frame.years), len(context.frame.ages)), 0.2)
        cohorts = Cohorts(log_recruits=log_recruits, ssb=ssb, unfished_ssb_per_recruit=unfished[0])

        def recruit(scope: Section) -> Any:
            spec.recruitment.state(scope, cohorts)
            curve = spec.recruitment
            return (
                curve.log_curve(scope, spawners, cohorts)
                if isinstance(curve, StockRecruit)
                else None
            )

        parts: dict[str, Callable[[Section], Any]] = {
            "natural_mortality": spec.natural_mortality.rate
        }
        for name, fishery in spec.fishery.items():
            parts[f"fishery.{name}"] = lambda scope, rate=fishery.rate: rate(scope, guess)  # type: ignore[misc]
        outputs = {}
        for name, part in (parts | {"recruitment": recruit}).items():
            if name.partition(".")[0] in self._wanted:
                try:
                    with (
                        naming_the_component(context, self._model.registry),
                        np.errstate(all="ignore"),
                    ):
                        outputs[name] = part(Section(name, context, run))
                except (InputError, PluginError) as error:
                    raise UnsupportedError(
                        f"`{name}` cannot be carried past the last year ({error})"
                    ) from error
        return {name: values for name, values in outputs.items() if values is not None}

    def _check_past(self, fitted: Run, outputs: dict[str, Floats]) -> None:
        """A component whose past changes when years are added would be projected wrongly."""
        known = dict(
            zip(map(str, self._model.random.elements), np.asarray(fitted.random), strict=True)
        )
        known |= dict(
            zip(
                (p.name for p in self._model.parameters.all),
                np.asarray(fitted.parameters),
                strict=True,
            )
        )
        random = np.array(
            [known.get(str(element), 0.0) for element in self._context.random.elements]
        )
        count, stock = len(self._context.frame.years), fitted.stock
        if stock is None:
            return
        ones = np.ones(count), np.ones(count), np.ones(1), np.ones(1)
        again = self._state(Run(fitted.parameters, random, None), *ones)
        rates = {f"fishery.{name}": rate for name, rate in stock.fishing_mortality.items()}
        for name, before in (rates | {"natural_mortality": stock.natural_mortality}).items():
            width = min(before.shape[1], len(self._model.frame.ages))
            if name in outputs and not np.allclose(
                again[name][: len(before), :width], before[:, :width]
            ):
                raise UnsupportedError(f"`{name}` changes in past years when future ones are added")
