"""The one loop that replays every tape."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baranov_server.engine.arrays import Floats, kernel

# A node is a constant, an input, a sum of products, or a function of up to three nodes.
CONSTANT, INPUT, SUM = 0, 1, 2
# An opaque call on whole arrays, and one element of what it returns.
CALL, RESULT = 3, 4
NATIVE_FUNCTIONS = (
    *("exp", "log", "reciprocal", "sqrt", "log1p", "expm1", "tanh", "cosh", "sinh"),
    *("absolute", "sign"),
    *("power", "logaddexp", "maximum", "minimum", "less", "less_equal", "equal", "where"),
)
FIRST_FUNCTION = 5
(
    EXP, LOG, RECIPROCAL, SQRT, LOG1P, EXPM1, TANH, COSH, SINH, ABSOLUTE, SIGN,
    POWER, LOGADDEXP, MAXIMUM, MINIMUM, LESS, LESS_EQUAL, EQUAL, WHERE,
) = range(FIRST_FUNCTION, FIRST_FUNCTION + len(NATIVE_FUNCTIONS))  # fmt: skip
# Later opcodes are elementwise functions that NumPy or SciPy evaluates for us.
FIRST_FOREIGN = WHERE + 1

Unsigned = NDArray[np.uint32]


@kernel
def _unary(opcode: int, a: float) -> Any:
    if opcode == EXP:
        return math.exp(a)
    if opcode == LOG:
        return np.log(a)
    if opcode == RECIPROCAL:
        return 1.0 / a
    if opcode == SQRT:
        return np.sqrt(a)
    if opcode == LOG1P:
        return np.log1p(a)
    if opcode == EXPM1:
        return math.expm1(a)
    if opcode == TANH:
        return math.tanh(a)
    if opcode == COSH:
        return math.cosh(a)
    if opcode == SINH:
        return math.sinh(a)
    if opcode == ABSOLUTE:
        return abs(a)
    return np.sign(a)


@kernel
def _binary(opcode: int, a: float, b: float) -> Any:
    if opcode == POWER:
        return np.power(a, b)
    if opcode == LOGADDEXP:
        return np.logaddexp(a, b)
    if opcode == MAXIMUM:
        return np.maximum(a, b)
    if opcode == MINIMUM:
        return np.minimum(a, b)
    if opcode == LESS:
        return 1.0 if a < b else 0.0
    if opcode == LESS_EQUAL:
        return 1.0 if a <= b else 0.0
    return 1.0 if a == b else 0.0


@kernel
def replay(
    memory: Floats, nodes: Unsigned, opcodes: Unsigned, start: Unsigned, x: Unsigned, y: Unsigned
) -> None:
    """Compute `nodes` in order. Node i reads the terms from `start[i]` up to `start[i + 1]`."""
    for i in range(len(nodes)):
        opcode, first = opcodes[i], start[i]
        if opcode == SUM:
            value = 0.0
            for term in range(first, start[i + 1]):
                value += memory[x[term]] * memory[y[term]]
        elif opcode < POWER:
            value = _unary(opcode, memory[x[first]])
        elif opcode < WHERE:
            value = _binary(opcode, memory[x[first]], memory[x[first + 1]])
        else:
            value = memory[x[first + 1]] if memory[x[first]] != 0 else memory[x[first + 2]]
        memory[nodes[i]] = value
