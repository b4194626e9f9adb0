"""Compiled loops that grow and walk a graph of scalar nodes.

Nodes are numbered in an order in which they can be computed. Node i owns the terms from `start[i]`
up to `start[i + 1]`. In a sum, term t is the product of nodes `x[t]` and `y[t]`. In any other node,
`x[t]` is an argument and `y[t]` the partial derivative with respect to it, once that is known.

None of these loops checks for room: the caller reserves it. The sweeps that write derivatives are
in this file too, because they inline `_sum`, and numba checks its cache file by file.
"""

from typing import Any, NamedTuple

import numpy as np

from baranov_server.engine.arrays import Floats, Ids, Mask, inner_kernel, kernel
from baranov_server.engine.interpreter import CONSTANT, SUM

ZERO, ONE = 0, 1
UNKNOWN = -1

# A literal is passed as np.int64, or numba would compile the callee once more for its value.
Integer = int | np.int64
_MERGE: Any = np.bool_(True)


class Nodes(NamedTuple):
    """A graph's nodes, as the flat arrays that the compiled loops work on."""

    size: Ids  # two elements: the number of nodes, and of those in the table
    opcode: Ids
    start: Ids
    x: Ids
    y: Ids
    value: Floats  # of constants
    table: Ids  # open-addressing hash table, by which equal nodes are merged


class Edges(NamedTuple):
    """For each node, the nodes that it varies with and the nodes of those partial derivatives."""

    start: Ids
    parent: Ids
    partial: Ids


class Pending(NamedTuple):
    """Products x * y that wait, in linked lists by row, to be summed into entry (row, column)."""

    size: Ids  # one element
    head: Ids
    link: Ids
    row: Ids
    column: Ids
    x: Ids
    y: Ids


@inner_kernel
def _bits(nodes: Nodes, node: int) -> np.int64:
    return np.float64(nodes.value[node]).view(np.int64)


@inner_kernel
def _slot(nodes: Nodes, node: int) -> int:
    """The place in the hash table of the node equal to this one, or the free place for it."""
    opcode, first, end = nodes.opcode[node], nodes.start[node], nodes.start[node + 1]
    key = _bits(nodes, node) if opcode == CONSTANT else np.int64(opcode)
    for t in range(first, end):
        key = (key * 1000003 + nodes.x[t]) * 998244353 + (nodes.y[t] if opcode == SUM else 0)
    key = (key ^ (key >> 32)) * 0x2545F4914F6CDD1D
    slot = (key >> 30) & (len(nodes.table) - 1)
    while nodes.table[slot] != UNKNOWN:
        other = nodes.table[slot]
        shift = nodes.start[other] - first
        same = nodes.opcode[other] == opcode and nodes.start[other + 1] == end + shift
        same = same and (opcode != CONSTANT or _bits(nodes, other) == _bits(nodes, node))
        t = first
        while same and t < end:
            same = nodes.x[t] == nodes.x[t + shift]
            same = same and (opcode != SUM or nodes.y[t] == nodes.y[t + shift])
            t += 1
        if same:
            break
        slot = (slot + 1) & (len(nodes.table) - 1)
    return int(slot)


@kernel
def rehash(nodes: Nodes, old_table: Ids) -> None:
    listed = np.zeros(nodes.size[0] + 1, np.bool_)
    for node in old_table:
        listed[node] = True  # a free place, UNKNOWN, marks the spare last element
    for node in range(nodes.size[0]):  # in order, so that the nodes are read from the cache
        if listed[node]:
            nodes.table[_slot(nodes, node)] = node


@inner_kernel
def _close(nodes: Nodes, opcode: Integer, n_terms: Integer, merge: bool) -> int:
    """Finish the node whose terms were just written or, if merging, return an equal one."""
    node = int(nodes.size[0])
    nodes.opcode[node] = opcode
    nodes.start[node + 1] = nodes.start[node] + n_terms
    if merge:
        slot = _slot(nodes, node)
        if nodes.table[slot] != UNKNOWN:
            return int(nodes.table[slot])
        nodes.table[slot] = node
        nodes.size[1] += 1
    nodes.size[0] += 1
    return node


@inner_kernel
def _constant(nodes: Nodes, value: float, merge: bool) -> int:
    if value == 0:
        return ZERO
    nodes.value[nodes.size[0]] = value
    return _close(nodes, np.int64(CONSTANT), np.int64(0), merge)


@inner_kernel
def _sum(nodes: Nodes, x: Ids, y: Ids, n_terms: Integer, merge: bool) -> int:
    """The node for the sum of x[t] * y[t], simplified. Overwrites x and y."""
    kept, offset = 0, 0.0
    for t in range(n_terms):
        a, b = x[t], y[t]
        if nodes.opcode[b] == CONSTANT or (nodes.opcode[a] != CONSTANT and b < a):
            a, b = b, a
        if a == ZERO or b == ZERO:
            continue
        if nodes.opcode[b] == CONSTANT:
            offset += nodes.value[a] * nodes.value[b]
            continue
        first = nodes.start[b]
        if nodes.opcode[a] == CONSTANT and nodes.opcode[b] == SUM:
            if nodes.start[b + 1] > first + 1:
                pass
            elif a == ONE:
                a, b = nodes.x[first], nodes.y[first]
            elif nodes.opcode[nodes.x[first]] == CONSTANT:
                a = _constant(nodes, nodes.value[a] * nodes.value[nodes.x[first]], merge)
                b = nodes.y[first]
        x[kept], y[kept] = a, b
        kept += 1
    if kept == 0:
        return _constant(nodes, offset, merge)
    if offset != 0:
        x[kept], y[kept] = _constant(nodes, offset, merge), ONE
        kept += 1
    if kept == 1 and x[0] == ONE:
        return int(y[0])
    first = nodes.start[nodes.size[0]]
    for t in range(kept):
        nodes.x[first + t], nodes.y[first + t] = x[t], y[t]
    return _close(nodes, np.int64(SUM), kept, merge)


@kernel
def add_constants(nodes: Nodes, values: Floats) -> Ids:
    added = np.empty(len(values), np.int32)
    for i in range(len(values)):
        added[i] = _constant(nodes, values[i], _MERGE)
    return added


@kernel
def add_sums(nodes: Nodes, start: Ids, x: Ids, y: Ids) -> Ids:
    """One sum for each run of terms. Overwrites x and y."""
    added = np.empty(len(start) - 1, np.int32)
    for i in range(len(added)):
        added[i] = _sum(nodes, x[start[i] :], y[start[i] :], start[i + 1] - start[i], _MERGE)
    return added


@kernel
def add_functions(nodes: Nodes, opcode: int, arguments: Ids) -> Ids:
    """One function node for each row of arguments."""
    added = np.empty(len(arguments), np.int32)
    for i in range(len(added)):
        first = nodes.start[nodes.size[0]]
        for k in range(arguments.shape[1]):
            nodes.x[first + k], nodes.y[first + k] = arguments[i, k], UNKNOWN
        added[i] = _close(nodes, opcode, arguments.shape[1], _MERGE)
    return added


@kernel
def mark_ancestors(nodes: Nodes, marked: Mask) -> None:
    for node in range(len(marked) - 1, -1, -1):
        if marked[node]:
            for t in range(nodes.start[node], nodes.start[node + 1]):
                marked[nodes.x[t]] = True
                if nodes.opcode[node] == SUM:
                    marked[nodes.y[t]] = True


@kernel
def mark_descendants(nodes: Nodes, marked: Mask) -> None:
    for node in range(len(marked)):
        for t in range(nodes.start[node], nodes.start[node + 1]):
            if marked[nodes.x[t]] or (nodes.opcode[node] == SUM and marked[nodes.y[t]]):
                marked[node] = True


@kernel
def list_edges(nodes: Nodes, active: Mask) -> Edges:
    """The edges between active nodes whose partial derivative is known and not a constant zero."""
    start = np.zeros(len(active) + 1, np.int32)
    parent = np.empty(2 * nodes.start[len(active)], np.int32)
    partial = np.empty(len(parent), np.int32)
    count = 0
    for node in range(len(active)):
        if active[node]:
            for t in range(nodes.start[node], nodes.start[node + 1]):
                x, y = nodes.x[t], nodes.y[t]
                if active[x] and y > ZERO:
                    parent[count], partial[count] = x, y
                    count += 1
                if nodes.opcode[node] == SUM and active[y]:
                    parent[count], partial[count] = y, x
                    count += 1
        start[node + 1] = count
    return Edges(start, parent[:count], partial[:count])


@inner_kernel
def _defer(pending: Pending, row: int, column: int, x: int, y: int) -> None:
    t = pending.size[0]
    pending.size[0] += 1
    pending.row[t], pending.column[t] = max(row, column), min(row, column)
    pending.x[t], pending.y[t] = x, y
    pending.link[t] = pending.head[pending.row[t]]
    pending.head[pending.row[t]] = t


@kernel
def defer_all(pending: Pending, rows: Ids, columns: Ids, x: Ids, y: Ids) -> None:
    for i in range(len(rows)):
        _defer(pending, rows[i], columns[i], x[i], y[i])


@inner_kernel
def _collect(nodes: Nodes, pending: Pending, t: int, x: Ids, y: Ids, merge: bool) -> int:
    """The sum of the list that begins at t. x and y are scratch space."""
    n_terms = 0
    while t != UNKNOWN:
        x[n_terms], y[n_terms] = pending.x[t], pending.y[t]
        n_terms += 1
        t = pending.link[t]
    return _sum(nodes, x, y, n_terms, merge)


@kernel
def sweep_adjoints(
    nodes: Nodes, edges: Edges, pending: Pending, adjoints: Ids, high: int, low: int, merge: bool
) -> None:
    """The reverse chain rule, from node `high - 1` down to `low`, written as new nodes."""
    x, y = np.empty(len(pending.x), np.int32), np.empty(len(pending.x), np.int32)
    for node in range(high - 1, low - 1, -1):
        if pending.head[node] != UNKNOWN:
            adjoints[node] = _collect(nodes, pending, pending.head[node], x, y, merge)
            for e in range(edges.start[node], edges.start[node + 1]):
                parent = edges.parent[e]
                _defer(pending, parent, parent, adjoints[node], edges.partial[e])


@inner_kernel
def _push(
    nodes: Nodes, edges: Edges, pending: Pending, node: int, column: int, entry: int, x: Ids, y: Ids
) -> None:
    """Hand the second derivative for (node, column) on to the node's parents."""
    for e in range(edges.start[node], edges.start[node + 1]):
        parent = edges.parent[e]
        if column != node:
            for _ in range(2 if parent == column else 1):
                _defer(pending, parent, column, entry, edges.partial[e])
            continue
        x[0], y[0] = entry, edges.partial[e]
        half_way = _sum(nodes, x, y, np.int64(1), _MERGE)
        for f in range(edges.start[node], e + 1):
            for _ in range(2 if f != e and edges.parent[f] == parent else 1):
                _defer(pending, parent, edges.parent[f], half_way, edges.partial[f])


@inner_kernel
def _room_left(nodes: Nodes) -> int:
    terms = len(nodes.x) - nodes.start[nodes.size[0]]
    slots = len(nodes.table) // 2 - nodes.size[1]
    return int(min(len(nodes.opcode) - nodes.size[0], terms, slots))


@kernel
def sweep_curvature(nodes: Nodes, edges: Edges, pending: Pending, high: int) -> tuple[int, int]:
    """Push pending second derivatives down to the inputs (Gower and Mello's edge pushing).

    Returns (0, 0) when done. Short of room, it returns where to resume and the room it needs.
    """
    x, y = np.empty(len(pending.x), np.int32), np.empty(len(pending.x), np.int32)
    by_column = np.full(high, UNKNOWN, np.int32)
    seen_by = np.full(high, UNKNOWN, np.int32)
    columns = np.empty(high, np.int32)
    for node in range(high - 1, -1, -1):
        degree = edges.start[node + 1] - edges.start[node]
        if degree == 0:
            continue
        length, n_columns, t = 0, 0, pending.head[node]
        while t != UNKNOWN:
            if seen_by[pending.column[t]] != node:
                seen_by[pending.column[t]] = node
                columns[n_columns] = pending.column[t]
                n_columns += 1
            length, t = length + 1, pending.link[t]
        if length == 0:
            continue
        room = 2 * (length + degree * (n_columns + degree + 1))
        if room >= min(_room_left(nodes), len(pending.x) - pending.size[0]):
            return node + 1, room
        t = pending.head[node]
        while t != UNKNOWN:
            following = pending.link[t]
            pending.link[t], by_column[pending.column[t]] = by_column[pending.column[t]], t
            t = following
        for column in columns[:n_columns]:
            entry = _collect(nodes, pending, by_column[column], x, y, _MERGE)
            by_column[column] = UNKNOWN
            _push(nodes, edges, pending, node, column, entry, x, y)
    return 0, 0
