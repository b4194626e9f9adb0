"""New data, and new random effects, from the components' own statements."""

import functools

import numpy as np

from baranov_server.engine.arrays import Ids
from baranov_server.engine.graph import Graph
from baranov_server.engine.lanes import Lanes
from baranov_server.engine.recording import record
from baranov_server.model.evaluation import Evaluation
from baranov_server.model.future.process_steps import ProcessSteps, UnsupportedError, steps_of
from baranov_server.model.model import Model
from baranov_server.sdk import Array, Floats


def simulated_data(model: Model, evaluation: Evaluation, rng: np.random.Generator) -> Floats:
    """A new data vector, drawn given this evaluation. What was missing stays missing."""
    data = model.data.values
    for observed in evaluation.observed:
        try:
            with np.errstate(all="ignore"):
                drawn = observed.distribution.simulate(rng)
        except NotImplementedError:
            message = f"the likelihood of `{observed.name}` cannot be simulated"
            raise UnsupportedError(message) from None
        data[model.data.places[observed.name]] = drawn[observed.used]
    return data


def redrawn(model: Model, effects: Floats, rng: np.random.Generator) -> Floats:
    """New effects from their processes. Parameters and flat first states stay as they are."""
    graph, ids, steps = _generator(model)
    known = dict(zip(ids.tolist(), effects, strict=True))
    known |= dict(zip(steps.noise, rng.standard_normal(len(steps.noise)), strict=True))
    drawn: Floats = Lanes(graph, steps.feedback, known.__getitem__).get(ids)[0]
    return drawn


@functools.lru_cache(maxsize=1)
def _generator(model: Model) -> tuple[Graph, Ids, ProcessSteps]:
    """The model's processes on a graph, whose inputs `ids` are the fixed and random effects."""
    graph, steps, n_fixed = Graph(), [], len(model.parameters.free)
    ids = graph.inputs(n_fixed + model.random.size)

    def recorded(effects: Array) -> list[Array]:
        evaluation = model.evaluate(effects[:n_fixed], effects[n_fixed:])
        steps.append(steps_of(graph, evaluation.processes, ids))
        return []

    record(graph, recorded, (ids, np.concatenate([model.parameters.start, model.random.values])))
    return graph, ids, steps[0]
