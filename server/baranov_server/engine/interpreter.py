"""The one loop that replays every tape."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baranov_server.engine.arrays import Floats, inner_kernel, kernel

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

# Unsigned indices spare numba its test for negative ones.
Unsigned = NDArray[np.uint32]
_ONE, _TWO = np.uint64(1), np.uint64(2)


@inner_kernel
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


@inner_kernel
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


@inner_kernel
def _function(memory: Floats, opcode: int, x: Unsigned, t: np.uint64) -> Any:
    if opcode < POWER:
        return _unary(opcode, memory[x[t]])
    if opcode < WHERE:
        return _binary(opcode, memory[x[t]], memory[x[t + _ONE]])
    return memory[x[t + _ONE]] if memory[x[t]] != 0 else memory[x[t + _TWO]]


@kernel
def replay(memory: Floats, runs: Unsigned, nodes: Unsigned, x: Unsigned, y: Unsigned) -> None:
    """Compute `nodes` in order, from their terms `x` and `y`, laid end to end.

    A row of `runs` stands for consecutive nodes that are alike: their opcode, the number of terms
    in each, and where they end in `nodes`. Most nodes are sums of one or two products.
    """
    first = t = np.uint64(0)
    for run in range(len(runs)):
        opcode, width, end = runs[run, 0], np.uint64(runs[run, 1]), np.uint64(runs[run, 2])
        if opcode != SUM:
            for i in range(first, end):
                memory[nodes[i]] = _function(memory, opcode, x, t)
                t += width
        elif width == 1:
            for i in range(first, end):
                memory[nodes[i]] = memory[x[t]] * memory[y[t]]
                t += _ONE
        elif width == 2:
            for i in range(first, end):
                second = memory[x[t + _ONE]] * memory[y[t + _ONE]]
                memory[nodes[i]] = memory[x[t]] * memory[y[t]] + second
                t += _TWO
        else:
            for i in range(first, end):
                total = 0.0
                for k in range(t, t + width):
                    total += memory[x[k]] * memory[y[k]]
                memory[nodes[i]] = total
                t += width
        first = end
