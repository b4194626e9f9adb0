"""A fit by maximum likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from baranov_server.analyses.outcome import Progress, silent
from baranov_server.engine.errors import InnerFailureError
from baranov_server.engine.estimation import Estimate, estimate
from baranov_server.engine.laplace import Laplace, Point
from baranov_server.engine.uncertainty import derived_errors
from baranov_server.model.model import Model
from baranov_server.model.run import Run
from baranov_server.problems import listing
from baranov_server.sdk import Floats


class NumericalError(Exception):
    """The model cannot be evaluated, so there is no result at all."""


@dataclass(frozen=True)
class Start:
    """Estimates by name, on their working scales, from which a related model can begin."""

    fixed: dict[str, float]
    random: dict[str, float]

    def vectors(self, model: Model) -> tuple[Floats, Floats]:
        """Whatever has no estimate here keeps the model's own starting value."""
        fixed = [
            self.fixed.get(parameter.name, parameter.start) for parameter in model.parameters.free
        ]
        own = zip(model.random.elements, model.random.values, strict=True)
        random = [self.random.get(str(element), value) for element, value in own]
        return model.parameters.bounds.clip(np.array(fixed)), np.array(random)

    def to_state(self) -> dict[str, Any]:
        return {
            f"{name}_{part}": np.array(list(column))
            for name, values in (("fixed", self.fixed), ("random", self.random))
            for part, column in (("names", values.keys()), ("values", values.values()))
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Start":
        fixed, random = (
            dict(
                zip(state[f"{name}_names"].tolist(), state[f"{name}_values"].tolist(), strict=True)
            )
            for name in ("fixed", "random")
        )
        return cls(fixed, random)


@dataclass(frozen=True)
class Fit:
    model: Model
    laplace: Laplace
    estimate: Estimate

    @cached_property
    def run(self) -> Run:
        """The components' statements at the estimates."""
        return self.model.run(self.estimate.point.fixed, self.estimate.point.random)

    @cached_property
    def start(self) -> Start:
        point, free = self.estimate.point, self.model.parameters.free
        return Start(
            dict(zip((parameter.name for parameter in free), point.fixed.tolist(), strict=True)),
            dict(zip(map(str, self.model.random.elements), point.random.tolist(), strict=True)),
        )

    @cached_property
    def derived(self) -> Floats:
        """The reported quantities, each on the scale of its limits."""
        self.laplace.visit(self.estimate.point)
        return self.laplace.tape.derived()

    @cached_property
    def errors(self) -> Floats:
        with np.errstate(all="ignore"):
            return derived_errors(self.laplace, self.estimate.point, self.estimate.covariance)


def fit_model(model: Model, progress: Progress = silent, start: Start | None = None) -> Fit:
    progress("recording")
    laplace = Laplace(model.record())
    parameters = model.parameters
    vectors = (parameters.start, model.random.values) if start is None else start.vectors(model)
    first = first_point(model, laplace, *vectors)

    def tell(evaluations: int, objective: float, max_gradient: float) -> None:
        progress("fitting", done=evaluations, objective=objective, max_gradient=max_gradient)

    with np.errstate(all="ignore"):
        fit = Fit(
            model, laplace, estimate(laplace, first, parameters.bounds, parameters.limits, tell)
        )
    laplace.visit(fit.estimate.point)
    model.confirm(laplace.tape, fit.run)
    return fit


def first_point(model: Model, laplace: Laplace, fixed: Floats, random: Floats) -> Point:
    try:
        with np.errstate(all="ignore"):
            return laplace.start(fixed, random)
    except InnerFailureError as error:
        elements = model.random.elements
        advice = "Give other starting values in `[parameters]`, or simplify the model"
        if error.effects:
            names = listing(elements[k] for k in error.effects)
            advice = f"They include {names}. Add data on these, or leave out those years or ages"
        raise NumericalError(f"At the starting values, {error}. {advice}.") from error
