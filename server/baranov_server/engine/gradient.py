"""A function's value and gradient alone, replayed with as little overhead as can be."""

from collections.abc import Callable
from typing import Any

import numpy as np

from baranov_server.engine.arrays import Floats
from baranov_server.engine.derivatives import pull_back
from baranov_server.engine.graph import Graph
from baranov_server.engine.nodes import ONE
from baranov_server.engine.program import Program
from baranov_server.engine.recording import record


def value_and_gradient(function: Callable[[Any], Any], at: Floats) -> Callable[[Floats], Floats]:
    """Record a function, and return one that gives its gradient with its value appended."""
    graph = Graph()
    inputs = graph.inputs(len(at))
    value = record(graph, lambda x: [function(x)], (inputs, at))[0].ravel()
    outputs = np.append(pull_back(graph, value, np.array([ONE], np.int32), inputs), value)
    program, memory = Program(graph, outputs), graph.memory()
    place = memory[inputs[0] : inputs[-1] + 1]

    def replay(x: Floats) -> Floats:
        place[:] = x
        program.run(memory)
        return memory.take(outputs)

    return replay
