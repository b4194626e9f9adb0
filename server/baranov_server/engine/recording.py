"""Record a function of `autograd.numpy` arrays as nodes of a graph.

This is the one module that leans on autograd's internals: its tracer tells our own kind of node of
every primitive that runs, and each is lowered at once.
"""

import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import autograd.numpy as anp
import numpy as np
from autograd import core, tracer
from autograd.numpy import numpy_wrapper
from autograd.numpy.numpy_boxes import ArrayBox
from autograd.scipy import special

from baranov_server.engine.arrays import Floats, Ids
from baranov_server.engine.errors import TapeError
from baranov_server.engine.graph import Graph
from baranov_server.engine.lowering import RULES, NotLowerableError, Rule

_BRANCH = (
    "depends on the value of a parameter or random effect, and the tape would freeze the choice "
    "made at the starting values. Use np.where, np.maximum or np.minimum"
)


def record(
    graph: Graph, function: Callable[..., Sequence[Any]], *inputs: tuple[Ids, Floats]
) -> list[Ids]:
    """The nodes of each array that `function` returns, given nodes and values for its arguments."""
    with tracer.trace_stack.new_trace() as trace, np.errstate(all="ignore"):
        boxes = [ArrayBox(values, trace, _Traced.new_root(graph, ids)) for ids, values in inputs]
        return [nodes_of(graph, output) for output in function(*boxes)]


def nodes_of(graph: Graph, value: Any) -> Ids:
    """The nodes of an array that was recorded on this graph, or constants for a plain one."""
    if isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object):
        value = anp.array(list(value))
    return np.asarray(value._node.ids) if tracer.isbox(value) else graph.constants(value)


@dataclass(frozen=True)
class _Primitive:
    """One call. `traced` gives the nodes of the positional arguments that are being recorded."""

    graph: Graph
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    settings: dict[str, Any]
    traced: dict[int, Any]

    def operand(self, position: int) -> Ids | None:
        if position in self.traced:
            return np.asarray(self.traced[position])
        value = self.arguments[position]
        return None if value is None else nodes_of(self.graph, value)

    def lower(self, value: Any) -> Any:
        name = self.function.__name__
        if any(tracer.isbox(setting) for setting in self.settings.values()):
            raise TapeError(f"`{name}` was given a parameter by keyword. Pass it by position")
        if rule := _RULES.get(self.function):
            try:
                return self._by_rule(rule)
            except NotLowerableError:
                pass
        elif _is_elementwise(self.function) and not self.settings:
            operands: list[Any] = [self.operand(k) for k in range(len(self.arguments))]
            return self.graph.apply(self.function, *operands)
        return self._opaque(value)

    def _by_rule(self, rule: Rule) -> Any:
        positions = range(len(self.arguments))
        operands = positions[rule.operands]
        if not set(self.traced) <= set(operands):
            raise TapeError(f"an index or setting of `{self.function.__name__}` {_BRANCH}")
        arguments = [self.operand(k) if k in operands else self.arguments[k] for k in positions]
        try:
            return rule.lower(self.graph, *arguments, **self.settings)
        except TypeError as unknown_setting:
            raise NotLowerableError from unknown_setting

    def _opaque(self, value: Any) -> Any:
        function, name, settings = self.function, self.function.__name__, self.settings
        parts = tuple(value) if isinstance(value, tuple) else (value,)
        if any(np.asarray(part).dtype.kind != "f" for part in parts):
            raise TapeError(f"the result of `{name}` {_BRANCH}")
        constant = function in tracer.notrace_primitives[core.VJPNode]
        if function not in core.primitive_vjps and not constant:
            raise TapeError(f"autograd has no derivative for `{name}`")
        arguments = [np.copy(a) if isinstance(a, np.ndarray) else a for a in self.arguments]
        traced = {position: np.asarray(ids) for position, ids in self.traced.items()}

        def on_vector(vector: Any) -> Any:
            given, offset = list(arguments), 0
            for position, ids in traced.items():
                given[position] = anp.reshape(vector[offset : offset + ids.size], ids.shape)
                offset += ids.size
            result = function(*given, **settings)
            results = [result[k] for k in range(len(parts))] if many else [result]
            return anp.concatenate([anp.ravel(part) for part in results])

        many = isinstance(value, tuple)
        sizes = [np.size(part) for part in parts]
        vector = np.concatenate([ids.ravel() for ids in traced.values()])
        results = np.split(self.graph.call(on_vector, vector, sum(sizes)), np.cumsum(sizes)[:-1])
        self.graph.opaque_names.add(name)
        shaped = [ids.reshape(np.shape(part)) for ids, part in zip(results, parts, strict=True)]
        return tuple(shaped) if many else shaped[0]


def _is_elementwise(primitive: Any) -> bool:
    raw = primitive.fun
    if isinstance(raw, np.ufunc):
        return raw.signature is None and raw.nout == 1
    stats = sys.modules.get("scipy.stats")
    if stats and inspect.ismethod(raw):
        return isinstance(raw.__self__, stats.rv_continuous | stats.rv_discrete)
    return primitive is special.polygamma


class _Traced(tracer.Node):  # type: ignore[misc]
    __slots__ = ("graph", "ids")

    def __init__(
        self,
        value: Any,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        settings: dict[str, Any],
        positions: tuple[int, ...],
        parents: tuple["_Traced", ...],
    ) -> None:
        self.graph: Graph = parents[0].graph
        traced = {k: parent.ids for k, parent in zip(positions, parents, strict=True)}
        if isinstance(arguments[0], tuple) and function.__name__ == "container_take":
            self.ids: Any = traced[0][arguments[1]]
        else:
            self.ids = _Primitive(self.graph, function, arguments, settings, traced).lower(value)

    def initialize_root(self, graph: Graph, ids: Ids) -> None:
        self.graph, self.ids = graph, ids


def _truth(box: Any) -> bool:
    if isinstance(box._node, _Traced):
        raise TapeError(f"a Python branch (if, while, and, or, max, min) {_BRANCH}")
    return bool(box._value)


def _adapt_autograd() -> dict[Callable[..., Any], Rule]:
    """Let comparisons be recorded and combined as masks, and refuse branches on them."""
    ArrayBox.register(np.bool_)
    ArrayBox.__bool__ = _truth
    ArrayBox.__invert__ = anp.logical_not
    ArrayBox.__and__ = ArrayBox.__rand__ = anp.logical_and
    ArrayBox.__or__ = ArrayBox.__ror__ = anp.logical_or
    for query in (anp.size, anp.zeros_like, anp.ones_like, anp.isscalar, anp.isreal):
        tracer.register_notrace(_Traced, query)
    # `anp.where` and `anp.mean` are plain functions around the primitives.
    primitives = {
        **vars(numpy_wrapper),
        "where": anp._original_where,
        "mean": numpy_wrapper._primitive_mean,
        "logsumexp": special.logsumexp,
        "__getitem__": ArrayBox.__getitem__,
    }
    rules = {primitives[name]: rule for name, rule in RULES.items()}
    # autograd's own bookkeeping, met when one of its derivative rules is recorded.
    for method in (core.VSpace.add, core.VSpace.mut_add):
        rules[method] = Rule(lambda g, _, a, b: b if a is None else _ADD(g, a, b), slice(1, None))
    return rules


_ADD = RULES["add"].lower
_RULES = _adapt_autograd()
