"""The part of a graph that some outputs need, laid out for replay."""

import functools
import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from baranov_server.engine.arrays import Floats, Ids, Indices, Mask
from baranov_server.engine.graph import Graph, OpaqueCall
from baranov_server.engine.interpreter import CALL, CONSTANT, FIRST_FOREIGN, INPUT, RESULT, replay

Step = Callable[[Floats], None]


class Program:
    """The steps that compute a graph's `outputs`, less those of the program it runs `after`."""

    def __init__(self, graph: Graph, outputs: Ids, after: "Program | None" = None) -> None:
        self.outputs, self.after = outputs, after
        needed = graph.ancestors(outputs.ravel())
        self.computed: Mask = needed.copy()
        if after is not None:
            self.computed[: len(after.computed)] |= after.computed
            needed[: len(after.computed)] &= ~after.computed
        opcodes = graph.nodes.opcode[: len(needed)]
        needed &= (opcodes != CONSTANT) & (opcodes != INPUT) & (opcodes != RESULT)
        self._steps = list(_steps(graph, np.flatnonzero(needed)))

    def run(self, memory: Floats) -> None:
        for step in self._steps:
            step(memory)


def _steps(graph: Graph, nodes: Indices) -> Iterator[Step]:
    """Compiled stretches, and between them the calls that Python has to make."""
    opcodes = graph.nodes.opcode[nodes]
    kinds = np.where((opcodes == CALL) | (opcodes >= FIRST_FOREIGN), opcodes, 0)
    breaks = [0, *(np.flatnonzero(np.diff(kinds)) + 1), len(nodes)] if len(nodes) else []
    for first, end in itertools.pairwise(breaks):
        run = nodes[first:end]
        if kinds[first] == 0:
            yield _compiled(graph, run)
        elif kinds[first] == CALL:
            yield from (functools.partial(_call, graph.calls[node]) for node in run)
        else:
            yield from _foreign(graph, run)


def _compiled(graph: Graph, nodes: Indices) -> Step:
    terms, start = graph.terms(nodes)
    opcodes, widths = graph.nodes.opcode[nodes], np.diff(start)
    last = np.append(np.flatnonzero(np.diff(opcodes) | np.diff(widths)), len(nodes) - 1)
    runs = np.column_stack([opcodes[last], widths[last], last + 1])
    layout = runs, nodes, graph.nodes.x[terms], graph.nodes.y[terms]
    unsigned = [array.astype(np.uint32) for array in layout]
    return lambda memory: replay(memory, *unsigned)


def _foreign(graph: Graph, nodes: Indices) -> Iterator[Step]:
    """One vector call for each stretch of like nodes that do not feed one another."""
    function = graph.functions[graph.nodes.opcode[nodes[0]]]
    while len(nodes):
        terms, start = graph.terms(nodes)
        arguments, arity = graph.nodes.x[terms], np.diff(start)
        waits = np.logical_or.reduceat(np.isin(arguments, nodes), start[:-1]) | (arity != arity[0])
        count = int(np.argmax(waits)) if waits.any() else len(nodes)
        columns = arguments[: start[count]].reshape(count, -1).T
        yield functools.partial(_apply, function, columns, nodes[:count])
        nodes = nodes[count:]


def _apply(function: Callable[..., Any], columns: Ids, results: Indices, memory: Floats) -> None:
    with np.errstate(all="ignore"):
        memory[results] = function(*memory[columns])


def _call(call: OpaqueCall, memory: Floats) -> None:
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Output seems independent of input")
        try:
            memory[call.results] = np.ravel(call.function(memory[call.arguments]))
        except (np.linalg.LinAlgError, ArithmeticError):
            # As with the log of a negative number, the search steps back from here.
            memory[call.results] = np.nan
