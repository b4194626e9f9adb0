"""Evaluate part of a graph for many draws at once, with some inputs fed from other nodes.

Feeding each random effect from its own step turns a density into a simulator.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from baranov_server.engine.arrays import Floats, Ids
from baranov_server.engine.errors import TapeError
from baranov_server.engine.graph import Graph
from baranov_server.engine.interpreter import CALL, CONSTANT, INPUT, RESULT, SUM
from baranov_server.engine.nodes import ONE


class Lanes:
    """Evaluates a graph's nodes for all draws at once. `feedback` maps inputs to their nodes.

    A node is computed when it is first needed, and kept. `source` gives any other input.
    """

    def __init__(
        self, graph: Graph, feedback: Mapping[int, int], source: Callable[[int], Any]
    ) -> None:
        self._graph, self._feedback, self._source = graph, feedback, source
        self._values: dict[int, Any] = {}

    def get(self, ids: Ids) -> Floats:
        """The values of these nodes, draw by node, with one row if none of them varies."""
        with np.errstate(all="ignore"):
            columns = [np.atleast_1d(self._value(node)) for node in np.ravel(ids).tolist()]
        return np.array(np.broadcast_arrays(*columns), float).T

    def _value(self, wanted: int) -> Any:
        values, stack, opened = self._values, [wanted], set[int]()
        while stack:
            node = stack[-1]
            if node in values:
                stack.pop()
            elif not (lacking := [other for other in self._needs(node) if other not in values]):
                values[node] = self._compute(node)
            elif node in opened:
                raise TapeError("a random effect depends on itself")
            else:
                opened.add(node)
                stack += lacking
        return values[wanted]

    def _needs(self, node: int) -> list[int]:
        if node in self._feedback:
            return [self._feedback[node]]
        nodes = self._graph.nodes
        terms = slice(nodes.start[node], nodes.start[node + 1])
        needs: list[int] = nodes.x[terms].tolist()
        return needs + nodes.y[terms].tolist() if nodes.opcode[node] == SUM else needs

    def _compute(self, node: int) -> Any:
        graph, needs = self._graph, self._needs(node)
        opcode, given = int(graph.nodes.opcode[node]), [self._values[other] for other in needs]
        if opcode == CONSTANT:
            return graph.nodes.value[node]
        if opcode == INPUT:
            return given[0] if given else self._source(node)
        if opcode == SUM:
            half = len(needs) // 2
            products = [
                y if a == ONE else x * y
                for a, x, y in zip(needs, given, given[half:], strict=False)
            ]
            return sum(products[1:], products[0])
        if opcode == CALL:
            rows = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, given)))
            return np.array([graph.calls[node].function(row) for row in rows])
        if opcode == RESULT:
            return given[0][:, node - needs[0] - 1]
        return 1.0 * graph.functions[opcode](*given)
