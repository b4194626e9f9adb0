"""Process statements as steps: each random effect from its location, its SD and a noise."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from baranov_server.engine.arrays import Ids
from baranov_server.engine.graph import Graph
from baranov_server.engine.interpreter import INPUT
from baranov_server.engine.recording import nodes_of
from baranov_server.model.evaluation import Process
from baranov_server.sdk import Normal


class UnsupportedError(Exception):
    """A component cannot do what an analysis asks of it. The message names it."""


@dataclass
class ProcessSteps:
    """The graph nodes that simulate each random effect from earlier ones and a normal noise."""

    feedback: dict[int, int] = field(default_factory=dict)
    """For each effect's node, the node of location + sd * noise."""
    noise: dict[int, int] = field(default_factory=dict)
    """For each noise input, its effect."""
    sd: dict[int, int] = field(default_factory=dict)


def steps_of(graph: Graph, processes: Iterable[Process], among: Ids) -> ProcessSteps:
    """The steps of the effects `among`, from processes that were recorded on this graph."""
    steps = ProcessSteps()
    for process in processes:
        effects = nodes_of(graph, process.effects)
        values, terms = process.distribution.factorised(process.effects)
        drawn = np.isin(effects, among)
        constant = graph.is_constant(effects)
        plain = (graph.nodes.opcode[effects] == INPUT) | constant
        if not (isinstance(terms, Normal) and values is process.effects and plain.all()):
            raise UnsupportedError(
                f"the random effects of `{process.section}` cannot be simulated. For that, "
                "`scope.process` needs the effects themselves, untransformed, and a `Normal`"
            )
        location, sd = (
            np.broadcast_to(nodes_of(graph, x), effects.shape)[drawn]
            for x in (terms.location, terms.sd)
        )
        noise = graph.inputs(int(drawn.sum()))
        stepped = graph.combine([location, graph.multiply(sd, noise)], [1, 1])
        own = effects[drawn].tolist()
        steps.feedback.update(zip(own, stepped.tolist(), strict=True))
        steps.noise.update(zip(noise.tolist(), own, strict=True))
        steps.sd.update(zip(own, sd.tolist(), strict=True))
    return steps
