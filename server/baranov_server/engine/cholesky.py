"""Cholesky factors of a symmetric matrix, ordered and stored as its pattern suggests.

States that follow one another in time give a narrow envelope once ordered by reverse Cuthill-McKee.
Where the envelope stays wide, LAPACK's dense routines are faster.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from baranov_server.engine.arrays import Floats, Indices, vector_kernel

# How many times faster LAPACK does one multiplication than the envelope loops do.
_DENSE_ADVANTAGE = 5
_ROWS_AT_ONCE = 64


class Factor(ABC):
    """The factor of a positive definite matrix H."""

    log_determinant: float

    @abstractmethod
    def solve(self, right: Floats) -> Floats:
        """inverse(H) @ right, for a vector or a matrix."""

    @abstractmethod
    def root(self, noise: Floats) -> Floats:
        """R @ noise, where R R' = inverse(H): from standard normal columns, draws."""

    @abstractmethod
    def root_transposed(self, vector: Floats) -> Floats:
        """R' @ vector."""

    @abstractmethod
    def inverse_entries(self) -> Floats:
        """The entries of inverse(H) on the pattern of H."""

    @abstractmethod
    def quadratic_forms(self, rows: Any) -> Floats:
        """g @ inverse(H) @ g for each row g of a sparse matrix."""


class Pattern:
    """The sparsity pattern of a symmetric matrix, and the order in which to factor it.

    It is given as the places in the lower triangle that may be non-zero.
    """

    def __init__(self, size: int, rows: Indices, columns: Indices) -> None:
        self.size, self.rows, self.columns = size, rows, columns
        self.order = _narrow_order(size, rows, columns)
        self.rank = np.argsort(self.order)
        low, high = np.sort([self.rank[rows], self.rank[columns]], axis=0)
        self.first = np.arange(size)
        np.minimum.at(self.first, high, low)
        widths = np.arange(size) - self.first + 1
        # Entry (i, j) of the reordered matrix is stored at base[i] + j.
        self.base = np.cumsum(widths) - widths - self.first
        self.places, self.n_stored = self.base[high] + low, int(widths.sum())
        self.dense = _DENSE_ADVANTAGE * float(np.sum(widths**2.0)) / 2 > size**3 / 6 and size > 60

    def diagonal(self, entries: Floats) -> Floats:
        on_it = self.rows == self.columns
        return np.bincount(self.rows[on_it], entries[on_it], self.size).astype(float)

    def factor(self, entries: Floats, ridge: Floats | float = 0.0) -> Factor | None:
        """The factor of H + diag(ridge), or None if that is not positive definite."""
        if self.dense:
            matrix = np.zeros((self.size, self.size), order="F")
            matrix[self.rows, self.columns] = entries
            matrix[np.diag_indices(self.size)] += ridge
            lower, failed = lapack.dpotrf(matrix, lower=True, clean=False, overwrite_a=True)
            sound = not failed and np.isfinite(lower.diagonal()).all()
            return _DenseFactor(self, lower) if sound else None
        stored = np.zeros(self.n_stored)
        stored[self.places] = entries
        if isinstance(ridge, np.ndarray) or ridge:
            stored[self.base[self.rank] + self.rank] += ridge
        log_determinant = _factorise(stored, self.first, self.base)
        sound = np.isfinite(log_determinant)
        return _EnvelopeFactor(self, stored, log_determinant) if sound else None


def _narrow_order(size: int, rows: Indices, columns: Indices) -> Indices:
    """Reverse Cuthill-McKee, with the few effects that touch most others set aside to come last."""
    if size == 0:
        return np.zeros(0, int)
    lower = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    links = (lower + lower.T).tocsr()
    degree = np.diff(links.indptr)
    crowded = degree > max(10 * np.median(degree), 50)
    rest = np.flatnonzero(~crowded)
    order = reverse_cuthill_mckee(links[rest][:, rest], symmetric_mode=True)
    return np.concatenate([rest[order], np.flatnonzero(crowded)]).astype(int)


class _DenseFactor(Factor):
    def __init__(self, pattern: Pattern, lower: Floats) -> None:
        self._pattern, self._lower = pattern, lower
        self.log_determinant = 2 * float(np.log(lower.diagonal()).sum())

    def solve(self, right: Floats) -> Floats:
        return np.asarray(lapack.dpotrs(self._lower, right, lower=True)[0])

    def root(self, noise: Floats) -> Floats:
        return np.asarray(lapack.dtrtrs(self._lower, noise, lower=True, trans=1)[0])

    def root_transposed(self, vector: Floats) -> Floats:
        return np.asarray(lapack.dtrtrs(self._lower, vector, lower=True)[0])

    def inverse_entries(self) -> Floats:
        inverse = lapack.dpotri(self._lower, lower=True)[0]
        return np.asarray(inverse[self._pattern.rows, self._pattern.columns])

    def quadratic_forms(self, rows: Any) -> Floats:
        whitened = lapack.dtrtrs(self._lower, rows.T.toarray(), lower=True)[0]
        return np.asarray(np.sum(whitened**2, axis=0))


class _EnvelopeFactor(Factor):
    def __init__(self, pattern: Pattern, lower: Floats, log_determinant: float) -> None:
        self._pattern, self.log_determinant = pattern, log_determinant
        self._layout = lower, pattern.first, pattern.base

    def solve(self, right: Floats) -> Floats:
        return self._substituted(right, forward=True, backward=True)

    def root(self, noise: Floats) -> Floats:
        return self._substituted(noise, forward=False, backward=True)

    def root_transposed(self, vector: Floats) -> Floats:
        return self._substituted(vector, forward=True, backward=False)

    def _substituted(self, right: Floats, *, forward: bool, backward: bool) -> Floats:
        vectors = np.array(right.T, float, order="C", ndmin=2)
        _substitute(*self._layout, self._pattern.order, vectors, forward, backward)
        return vectors.T.reshape(right.shape)

    def inverse_entries(self) -> Floats:
        return np.asarray(_invert(*self._layout)[self._pattern.places])

    def quadratic_forms(self, rows: Any) -> Floats:
        pattern = self._pattern
        start, columns = rows.indptr.astype(int), pattern.rank[rows.indices]
        inverse = _invert(*self._layout)
        forms = _forms_within(inverse, pattern.first, pattern.base, start, columns, rows.data)
        outside = np.flatnonzero(np.isnan(forms))
        for first in range(0, len(outside), _ROWS_AT_ONCE):
            chosen = outside[first : first + _ROWS_AT_ONCE]
            forms[chosen] = np.sum(self.root_transposed(rows[chosen].toarray().T) ** 2, axis=0)
        return forms


# Unsigned indices spare numba its test for negative ones, which would keep loops from vectorising.
_at = np.uint64


@vector_kernel
def _dot(a: Floats, at_a: int, b: Floats, at_b: int, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += a[_at(at_a + k)] * b[_at(at_b + k)]
    return total


@vector_kernel
def _factorise(lower: Floats, first: Indices, base: Indices) -> float:
    """Factor in place, leaving reciprocals on the diagonal. Returns log det, or NaN on failure."""
    log_determinant = 0.0
    for i in range(len(first)):
        for j in range(first[i], i):
            k = max(first[i], first[j])
            known = _dot(lower, base[i] + k, lower, base[j] + k, j - k)
            lower[base[i] + j] = (lower[base[i] + j] - known) * lower[base[j] + j]
        row = base[i] + first[i]
        pivot = lower[base[i] + i] - _dot(lower, row, lower, row, i - first[i])
        if not pivot > 1e-14 * lower[base[i] + i]:
            return np.nan
        log_determinant += np.log(pivot)
        lower[base[i] + i] = 1 / np.sqrt(pivot)
    return log_determinant


@vector_kernel
def _substitute(
    lower: Floats,
    first: Indices,
    base: Indices,
    order: Indices,
    vectors: Floats,
    forward: bool,
    backward: bool,
) -> None:
    """Solve in place with L, then with its transpose, for each row of `vectors`."""
    size, x = len(first), np.empty(len(first))
    for vector in vectors:
        for i in range(size):
            x[i] = vector[_at(order[i])]
        for i in range(size if forward else 0):
            known = _dot(lower, base[i] + first[i], x, first[i], i - first[i])
            x[i] = (x[i] - known) * lower[_at(base[i] + i)]
        for i in range(size - 1 if backward else -1, -1, -1):
            solved = x[i] = x[i] * lower[_at(base[i] + i)]
            for k in range(i - 1, first[i] - 1, -1):
                x[_at(k)] -= solved * lower[_at(base[i] + k)]
        for i in range(size):
            vector[_at(order[i])] = x[i]


@vector_kernel
def _invert(lower: Floats, first: Indices, base: Indices) -> Floats:
    """The inverse on the envelope: the derivative of log det, by running `_factorise` backwards."""
    inverse = np.zeros(len(lower))
    for i in range(len(first) - 1, -1, -1):
        row, reciprocal = base[i], lower[base[i] + i]
        diagonal = inverse[row + i] = (inverse[row + i] + reciprocal) * reciprocal
        for k in range(first[i], i):
            inverse[_at(row + k)] -= diagonal * lower[_at(row + k)]
        for j in range(i - 1, first[i] - 1, -1):
            other = base[_at(j)]
            entry = inverse[_at(row + j)] = inverse[_at(row + j)] * lower[_at(other + j)]
            inverse[_at(other + j)] -= entry * lower[_at(row + j)]
            for k in range(j - 1, max(first[i], first[_at(j)]) - 1, -1):
                inverse[_at(row + k)] -= entry * lower[_at(other + k)]
                inverse[_at(other + k)] -= entry * lower[_at(row + k)]
    return inverse


@vector_kernel
def _forms_within(
    inverse: Floats, first: Indices, base: Indices, start: Indices, columns: Indices, values: Floats
) -> Floats:
    """Quadratic forms of sparse rows; NaN for a row that reaches outside the envelope."""
    forms = np.zeros(len(start) - 1)
    for row in range(len(forms)):
        for a in range(start[row], start[row + 1]):
            for b in range(start[row], start[row + 1]):
                i, j = max(columns[a], columns[b]), min(columns[a], columns[b])
                entry = inverse[base[i] + j] if j >= first[i] else np.nan
                forms[row] += values[a] * values[b] * entry
            if np.isnan(forms[row]):
                break
    return forms
