"""New data, and new random effects, from the components' own statements."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from baranov_server.analyses.diagnostics.plan import Plan
from baranov_server.analyses.fit_tables import CELLS
from baranov_server.analyses.outcome import Progress, required, stacked
from baranov_server.analyses.study import Study
from baranov_server.engine.graph import Graph
from baranov_server.engine.lanes import Lanes
from baranov_server.engine.recording import record
from baranov_server.model.model import Model
from baranov_server.model.run import Run
from baranov_server.model.steps import Steps, UnsupportedError, steps_of
from baranov_server.sdk import Floats


def simulated_data(model: Model, run: Run, rng: np.random.Generator) -> Floats:
    """The model's data vector, drawn given this run. What was missing stays missing."""
    data = model.data.values
    for observed in run.observed:
        try:
            with np.errstate(all="ignore"):
                data[model.data.places[observed.name]] = observed.distribution.simulate(rng)[
                    observed.used
                ]
        except NotImplementedError:
            raise UnsupportedError(
                f"the likelihood of `{observed.name}` cannot be simulated"
            ) from None
    return data


def redrawn(model: Model, effects: Floats, rng: np.random.Generator) -> Floats:
    """New effects from their processes. Parameters and flat first states stay as they are."""
    graph, ids, steps = _generator(model)
    known = dict(zip(ids.tolist(), effects, strict=True))
    known |= dict(zip(steps.noise, rng.standard_normal(len(steps.noise)), strict=True))
    return Lanes(graph, steps.feedback, known.__getitem__).get(ids)[0]  # type: ignore[no-any-return]


@functools.lru_cache(maxsize=1)
def _generator(model: Model) -> tuple[Graph, Any, Steps]:
    graph, steps, n_fixed = Graph(), [], len(model.parameters.free)
    ids = graph.inputs(n_fixed + model.random.size)

    def recorded(effects: Any) -> list[Any]:
        steps.append(
            steps_of(graph, model.run(effects[:n_fixed], effects[n_fixed:]).processes, ids)
        )
        return []

    record(graph, recorded, (ids, np.concatenate([model.parameters.start, model.random.values])))
    return graph, ids, steps[0]


def replicate(study: Study, number: int, redraw: bool) -> tuple[Run, Floats]:
    """The truth and the data of one replicate."""
    base, rng = study.base, study.rng("simulate", number)
    effects = redrawn(base.model, base.effects, rng) if redraw else base.effects
    truth = base.model.run(*np.split(effects, [len(base.fixed)]))
    return truth, simulated_data(base.model, truth, rng)


def simulate(study: Study, replicates: int = 1, redraw: bool = False) -> Plan:
    study.asked.tables.limits.check(
        "table_cells", replicates * study.base.model.data.size, key="replicates"
    )
    replicate(study, 0, redraw)  # so that what cannot be simulated fails the job, by name
    return Plan([functools.partial(_simulate, replicates, redraw)], _conclude)


def _simulate(replicates: int, redraw: bool, study: Study, progress: Progress) -> dict[str, Any]:
    places, data, truths = study.base.model.data.places, [], []
    for number in range(1, replicates + 1):
        progress("simulating", done=number, total=replicates)
        truth, vector = replicate(study, number, redraw)
        for observed in truth.observed:
            values, scale = vector[places[observed.name]], observed.data.scale
            shown = (
                {"scale": "natural", "value": np.exp(values)}
                if scale == "log"
                else {"scale": scale, "value": values}
            )
            data.append({"replicate": number} | observed.labels() | shown)
        truths += list(_true_series(truth, number))
    return {
        "simulated": stacked(data, {"replicate": int, **CELLS, "scale": str, "value": float}),
        "simulated_truth": stacked(
            truths, {"replicate": int, "quantity": str, "year": int, "value": float}
        ),
    }


def _true_series(truth: Run, number: int) -> Iterator[dict[str, Any]]:
    for reported, _ in truth.series():
        yield {
            "replicate": number,
            "quantity": reported.name,
            "year": reported.years,
            "value": reported.values,
        }


def _conclude(study: Study, values: list[Any]) -> Study:
    return study.adding(required(values)[0])
