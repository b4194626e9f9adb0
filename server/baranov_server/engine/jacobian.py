"""A sparse Jacobian, from the partial derivatives along a graph's edges."""

import numpy as np

from baranov_server.engine.arrays import Floats, Ids, Indices, kernel

_BLOCK = 32


@kernel
def jacobian_rows(
    start: Ids, parent: Ids, partial: Floats, outputs: Ids, first_input: int, n_inputs: int
) -> tuple[Floats, Indices, Indices]:
    """One reverse sweep for each output. Gives the values, columns and starts of the rows.

    Most outputs depend on few nodes, so a sweep passes over each block that it has not reached.
    """
    n_blocks = len(start) // _BLOCK + 1
    adjoint = np.zeros(n_blocks * _BLOCK)
    reached, block_reached = np.zeros(len(adjoint), np.bool_), np.zeros(n_blocks, np.bool_)
    values, columns, row_start = [0.0][:0], [0][:0], [0]  # empty lists whose type numba can tell
    for output in outputs:
        adjoint[output], reached[output], block_reached[output // _BLOCK] = 1.0, True, True
        for block in range(output // _BLOCK, -1, -1):
            if not block_reached[block]:
                continue
            for node in range((block + 1) * _BLOCK - 1, block * _BLOCK - 1, -1):
                if not reached[node]:
                    continue
                if first_input <= node < first_input + n_inputs:
                    values.append(adjoint[node])
                    columns.append(node - first_input)
                for edge in range(start[node], start[node + 1]):
                    adjoint[parent[edge]] += adjoint[node] * partial[edge]
                    reached[parent[edge]] = block_reached[parent[edge] // _BLOCK] = True
                adjoint[node], reached[node] = 0.0, False
            block_reached[block] = False
        row_start.append(len(values))
    return np.array(values), np.array(columns), np.array(row_start)
