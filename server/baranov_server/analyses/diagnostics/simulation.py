"""New data, and new random effects, from the components' own statements."""

import functools
from typing import Any

import numpy as np

from baranov_server.analyses.diagnostics.plan import Plan
from baranov_server.analyses.fit_tables import CELLS
from baranov_server.analyses.outcome import Progress, Table, required, stacked
from baranov_server.analyses.study import Study
from baranov_server.engine.arrays import Ids
from baranov_server.engine.graph import Graph
from baranov_server.engine.lanes import Lanes
from baranov_server.engine.recording import record
from baranov_server.model.model import Model
from baranov_server.model.run import Run
from baranov_server.model.steps import Steps, UnsupportedError, steps_of
from baranov_server.problems import listing
from baranov_server.sdk import Array, Floats

_DATA = {"replicate": int, **CELLS, "scale": str, "value": float}
_TRUTH = {"replicate": int, "quantity": str, "year": int, "value": float}


def simulated_data(model: Model, run: Run, rng: np.random.Generator) -> Floats:
    """The model's data vector, drawn given this run. What was missing stays missing."""
    data = model.data.values
    for observed in run.observed:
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
def _generator(model: Model) -> tuple[Graph, Ids, Steps]:
    """The model's processes on a graph, whose inputs `ids` are the fixed and random effects."""
    graph, steps, n_fixed = Graph(), [], len(model.parameters.free)
    ids = graph.inputs(n_fixed + model.random.size)

    def recorded(effects: Array) -> list[Array]:
        run = model.run(effects[:n_fixed], effects[n_fixed:])
        steps.append(steps_of(graph, run.processes, ids))
        return []

    record(graph, recorded, (ids, np.concatenate([model.parameters.start, model.random.values])))
    return graph, ids, steps[0]


def replicate(study: Study, number: int, redraw: bool) -> tuple[Run, Floats]:
    """The truth and the data of one replicate."""
    base, rng = study.base, study.rng("simulate", number)
    effects = redrawn(base.model, base.effects, rng) if redraw else base.effects
    truth = base.model.run(*np.split(effects, [len(base.fixed)]))
    return truth, simulated_data(base.model, truth, rng)


def new_warnings(study: Study, truth: Run) -> list[str]:
    """What the components warn of in a drawn stock, and did not in the fitted one."""
    return [one for one in truth.warnings() if one not in study.outcome.summary.warnings]


def simulate(study: Study, replicates: int = 1, redraw: bool = False) -> Plan:
    cells = replicates * study.base.model.data.size
    study.asked.tables.limits.check("table_cells", cells, key="replicates")
    replicate(study, 0, redraw)  # so that what cannot be simulated fails the job, by name
    return Plan([functools.partial(_simulate, replicates, redraw)], _conclude)


def _simulate(
    replicates: int, redraw: bool, study: Study, progress: Progress
) -> tuple[dict[str, Table], list[str]]:
    places, data, truths, faults = study.base.model.data.places, [], [], {}
    for number in range(1, replicates + 1):
        progress("simulating", done=number, total=replicates)
        truth, vector = replicate(study, number, redraw)
        if own := new_warnings(study, truth):
            faults[number] = own[0]
        for observed in truth.observed:
            values, scale = vector[places[observed.name]], observed.data.scale
            if scale == "log":
                values, scale = np.exp(values), "natural"
            data.append({"replicate": number, **observed.labels(), "scale": scale, "value": values})
        for reported, _ in truth.series():
            labels = {"replicate": number, "quantity": reported.name, "year": reported.years}
            truths.append(labels | {"value": reported.values})
    tables = {"simulated": stacked(data, _DATA), "simulated_truth": stacked(truths, _TRUTH)}
    opening = f"The stock that was drawn does not fit the model in replicates {listing(faults)}."
    return tables, [f"{opening} {first}" for first in list(faults.values())[:1]]


def _conclude(study: Study, values: list[Any]) -> Study:
    return study.adding(*required(values)[0])
