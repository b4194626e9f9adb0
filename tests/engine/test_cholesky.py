import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from baranov_server.engine.cholesky import Pattern


def shuffled_matrix(shape, size=150):
    rng = np.random.default_rng(1)
    i, j = np.indices((size, size))
    mask = {"band": abs(i - j) < 4, "arrow": (abs(i - j) < 2) | (i * j == 0), "full": i >= 0}[shape]
    matrix = rng.uniform(0.1, 1, (size, size)) * mask
    matrix = matrix + matrix.T + np.diag(2.0 * mask.sum(axis=1))
    order = rng.permutation(size)
    return matrix[order][:, order]


@pytest.mark.parametrize("size", [150, 151])
@pytest.mark.parametrize("shape", ["band", "arrow", "full"])
def test_a_factor_agrees_with_dense_algebra(shape, size):
    matrix = shuffled_matrix(shape, size)
    rows, columns = np.nonzero(np.tril(matrix))
    pattern = Pattern(len(matrix), rows, columns)
    factor, inverse = pattern.factor(matrix[rows, columns]), np.linalg.inv(matrix)
    forms = np.vstack([np.eye(len(matrix))[:3], matrix[:3], np.ones(len(matrix))])

    assert pattern.dense == (shape == "full")
    assert pattern.dense or pattern.n_stored < 6 * len(matrix)
    assert_allclose(factor.log_determinant, np.linalg.slogdet(matrix)[1])
    assert_allclose(factor.solve(forms.T), inverse @ forms.T, atol=1e-12)
    assert_allclose(factor.inverse_entries(), inverse[rows, columns])
    assert_allclose(
        factor.quadratic_forms(sparse.csr_array(forms)), np.diag(forms @ inverse @ forms.T)
    )


@pytest.mark.parametrize("shape", ["band", "full"])
def test_an_indefinite_matrix_has_no_factor_until_a_ridge_is_added(shape):
    matrix = shuffled_matrix(shape)
    matrix[7, 7] = -1
    rows, columns = np.nonzero(np.tril(matrix))
    pattern = Pattern(len(matrix), rows, columns)
    assert pattern.factor(matrix[rows, columns]) is None
    ridged = pattern.factor(matrix[rows, columns], 50.0)
    assert_allclose(ridged.log_determinant, np.linalg.slogdet(matrix + 50 * np.eye(150))[1])
