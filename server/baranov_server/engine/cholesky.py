"""Cholesky factors of a symmetric matrix, ordered and stored as its pattern suggests.

States that follow one another in time give a narrow envelope once ordered by reverse Cuthill-McKee.
Where the envelope stays wide, LAPACK's dense routines are faster.

The envelope is made of 2 by 2 blocks. Its rows are short, so that starting a loop costs as much as
running it, and one loop then serves four entries.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from baranov_server.engine.arrays import Floats, Indices, inner_kernel, vector_kernel

# How many times faster LAPACK does one multiplication than the envelope loops do.
_DENSE_ADVANTAGE = 3
_ROWS_AT_ONCE = 64
# As a share of its diagonal entry. A pivot below this is lost in rounding.
_LEAST_PIVOT = 1e-14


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
        # An odd size gets a last row of the identity matrix, to fill its pair.
        pairs = np.arange((size + 1) // 2)
        first_pair = pairs.copy()
        np.minimum.at(first_pair, high // 2, low // 2)
        self.first = np.repeat(2 * first_pair, 2)
        widths = np.repeat(2 * (pairs - first_pair + 1), 2)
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
        stored[-1:] = self.size % 2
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


@inner_kernel
def _block(stored: Floats, top: int, bottom: int) -> tuple[float, float, float, float]:
    return stored[_at(top)], stored[_at(top + 1)], stored[_at(bottom)], stored[_at(bottom + 1)]


@inner_kernel
def _set_block(stored: Floats, top: int, bottom: int, block: tuple[float, ...]) -> None:
    stored[_at(top)], stored[_at(top + 1)], stored[_at(bottom)], stored[_at(bottom + 1)] = block


@vector_kernel
def _factorise(lower: Floats, first: Indices, base: Indices) -> float:
    """Factor in place, leaving reciprocals on the diagonal. Returns log det, or NaN on failure.

    By blocks, L[I, J] L[J, J]' = H[I, J] - sum over K < J of L[I, K] L[J, K]'. The rows of I are
    a and b, and those of J are c and d.
    """
    log_determinant = 0.0
    for i in range(0, len(first), 2):
        a, b = base[i], base[i + 1]
        for j in range(first[i], i + 2, 2):
            c, d, shared = base[_at(j)], base[_at(j + 1)], max(first[i], first[_at(j)])
            ac, ad, bc, bd = _block(lower, a + j, b + j)
            for k in range(j - shared):
                of_a, of_b = lower[_at(a + shared + k)], lower[_at(b + shared + k)]
                of_c, of_d = lower[_at(c + shared + k)], lower[_at(d + shared + k)]
                ac, ad = ac - of_a * of_c, ad - of_a * of_d
                bc, bd = bc - of_b * of_c, bd - of_b * of_d
            cc, _, dc, dd = _block(lower, c + j, d + j)
            if j < i:
                ac, bc = ac * cc, bc * cc
                _set_block(lower, a + j, b + j, (ac, (ad - ac * dc) * dd, bc, (bd - bc * dc) * dd))
            elif ac > _LEAST_PIVOT * cc and (bd := bd - bc * bc / ac) > _LEAST_PIVOT * dd:
                log_determinant += np.log(ac) + np.log(bd)
                root = np.sqrt(ac)
                _set_block(lower, a + j, b + j, (1 / root, 0.0, bc / root, 1 / np.sqrt(bd)))
            else:
                return np.nan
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
        x[len(order) :] = 0
        for i in range(len(order)):
            x[i] = vector[_at(order[i])]
        for i in range(0, size if forward else 0, 2):
            a, b, begin = base[_at(i)], base[_at(i + 1)], first[_at(i)]
            of_a, of_b = x[_at(i)], x[_at(i + 1)]
            for k in range(i - begin):
                of_a -= x[_at(begin + k)] * lower[_at(a + begin + k)]
                of_b -= x[_at(begin + k)] * lower[_at(b + begin + k)]
            aa, _, ba, bb = _block(lower, a + i, b + i)
            x[_at(i)], x[_at(i + 1)] = of_a * aa, (of_b - of_a * aa * ba) * bb
        for i in range(size - 2 if backward else -2, -2, -2):
            a, b, begin = base[_at(i)], base[_at(i + 1)], first[_at(i)]
            aa, _, ba, bb = _block(lower, a + i, b + i)
            of_b = x[_at(i + 1)] = x[_at(i + 1)] * bb
            of_a = x[_at(i)] = (x[_at(i)] - of_b * ba) * aa
            for k in range(i - 1, begin - 1, -1):
                x[_at(k)] -= of_a * lower[_at(a + k)] + of_b * lower[_at(b + k)]
        for i in range(len(order)):
            vector[_at(order[i])] = x[i]


@vector_kernel
def _invert(lower: Floats, first: Indices, base: Indices) -> Floats:
    """The inverse Z on the envelope, by Takahashi's recurrence, from the last block to the first.

    Z[I, J] L[J, J] = inverse(L')[I, J] - sum over K > J of Z[I, K] L[K, J]. As each block is found,
    it is taken from the sums of those before it. The rows are named as in `_factorise`.
    """
    inverse = np.zeros(len(lower))
    for i in range(len(first) - 2, -1, -2):
        a, b = base[i], base[i + 1]
        inverse[a + i] += lower[a + i]
        inverse[b + i + 1] += lower[b + i + 1]
        for j in range(i, first[i] - 1, -2):
            c, d, shared = base[_at(j)], base[_at(j + 1)], max(first[i], first[_at(j)])
            cc, _, dc, dd = _block(lower, c + j, d + j)
            ac, ad, bc, bd = _block(inverse, a + j, b + j)
            bd *= dd
            bc = (bc - bd * dc) * cc
            ad = ad * dd if j < i else bc
            ac = (ac - ad * dc) * cc
            _set_block(inverse, a + j, b + j, (ac, ad, bc, bd))
            if j == i:  # both pairs of rows are the same, so the loop takes each term twice
                ac, ad, bc, bd = ac / 2, ad / 2, bc / 2, bd / 2
            else:
                of_ac, of_ad, of_bc, of_bd = _block(lower, a + j, b + j)
                inverse[_at(c + j)] -= ac * of_ac + bc * of_bc
                inverse[_at(d + j)] -= ad * of_ac + bd * of_bc
                inverse[_at(d + j + 1)] -= ad * of_ad + bd * of_bd
            for k in range(j - shared):
                in_a, in_b = _at(a + shared + k), _at(b + shared + k)
                in_c, in_d = _at(c + shared + k), _at(d + shared + k)
                of_a, of_b, of_c, of_d = lower[in_a], lower[in_b], lower[in_c], lower[in_d]
                inverse[in_a] -= ac * of_c + ad * of_d
                inverse[in_b] -= bc * of_c + bd * of_d
                inverse[in_c] -= ac * of_a + bc * of_b
                inverse[in_d] -= ad * of_a + bd * of_b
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
