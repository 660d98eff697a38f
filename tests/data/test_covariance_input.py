import numpy as np
import pandas as pd
import pytest
from data_examples import assert_same, factor_frame, prepared

from sbfa import DataError
from sbfa._data import prepare_covariance

FRAME = factor_frame() * np.logspace(-3, 3, 6)
COVARIANCE, CORRELATION = FRAME.cov(), FRAME.corr()
LOWER = np.tril(np.ones((6, 6), dtype=bool))


def from_matrix(matrix, *expected, n_obs=60, **options):
    return prepared(matrix, *expected, using=prepare_covariance, n_obs=n_obs, **options)


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("shape", [(60, 6), (7, 6), (6, 6), (15, 40)])
def test_a_matrix_gives_what_its_rows_would(shape, standardize):
    frame = factor_frame(*shape) * np.logspace(-8, 8, shape[1])
    raw = prepared(frame, standardize=standardize)
    result = from_matrix(frame.cov(), n_obs=shape[0], standardize=standardize)
    np.testing.assert_allclose(result.root.T @ result.root, raw.root.T @ raw.root, rtol=1e-9)
    np.testing.assert_allclose(result.scale, raw.scale)
    assert len(result.root) <= min(shape)
    assert (result.n_obs, list(result.variables)) == (shape[0], list(frame))
    if shape[0] > shape[1]:
        np.testing.assert_allclose(result.root, raw.root, rtol=1e-8)


@pytest.mark.parametrize(
    ("matrix", "notes"),
    [
        (COVARIANCE.where(LOWER), []),
        (COVARIANCE.where(LOWER.T), []),
        (np.tril(COVARIANCE), ["zeros for its upper triangle"]),
        (np.triu(COVARIANCE), ["zeros for its lower triangle"]),
        ([row[: i + 1] for i, row in enumerate(COVARIANCE.to_numpy().tolist())], []),
        ([row[i:] for i, row in enumerate(COVARIANCE.to_numpy().tolist())], []),
        (COVARIANCE.reset_index(), []),
        (COVARIANCE[::-1], []),
        (COVARIANCE.set_axis(range(6), axis=1), []),
    ],
)
def test_layouts_agree(matrix, notes):
    result = from_matrix(matrix, *notes)
    assert_same(result, from_matrix(COVARIANCE))
    assert list(result.variables) == list(FRAME if isinstance(matrix, pd.DataFrame) else range(6))


def test_correlations_printed_without_their_diagonal():
    result = from_matrix(CORRELATION.where(~LOWER.T), "diagonal of the matrix is blank")
    assert_same(result, from_matrix(CORRELATION))


@pytest.mark.parametrize("kind", ["cov", "corr"])
def test_redundant_variables_are_dropped_as_from_rows(kind):
    frame = factor_frame()
    messy = frame.assign(wave=1.0, copy=frame.v1, total=frame.v2 + frame.v3)
    result = from_matrix(getattr(messy, kind)(), "'wave'", "'copy' (as 'v1')", "'total' (a weigh")
    assert_same(result, from_matrix(getattr(frame, kind)()))
    assert result.dropped == (6, 7, 8)


def test_a_singular_matrix_in_single_precision():
    correlation = factor_frame(15, 40).corr()
    root = from_matrix(correlation.astype(np.float32), n_obs=15).root
    assert len(root) == 14
    np.testing.assert_allclose(root.T @ root / 14, correlation, atol=1e-6)


def changed(cells, mirror=True):
    matrix = CORRELATION.copy()
    for (row, column), value in cells.items():
        matrix.iloc[row, column] = value
        if mirror:
            matrix.iloc[column, row] = value
    return matrix


@pytest.mark.parametrize(
    ("matrix", "n_obs", "message"),
    [
        (FRAME, 60, "square.*60 rows and 6 columns"),
        (changed({(1, 2): 0.9}, mirror=False), 60, "not symmetric.*row 'v1', column 'v2'"),
        (changed({(1, 2): np.nan}), 60, "no entry for 'v1' with 'v2'"),
        (changed({(1, 2): np.inf}), 60, "infinite"),
        (changed({(1, 2): 3.2}), 60, "not positive definite: 'v1' and 'v2'.* 3.2"),
        (changed({(0, 2): 0.9, (0, 4): 0.9, (2, 4): -0.9}), 60, "eigenvalue is -0.8.*'v0'"),
        (changed({(3, 3): -1}), 60, "positive variances.*'v3'"),
        (1 - CORRELATION, 60, "positive variances"),
        (CORRELATION.astype(str).replace("1.0", "one"), 60, "should hold numbers"),
        (CORRELATION, 6, "at least 7 observations"),
        (CORRELATION, 2, "2 rows"),
        (np.eye(2), 60, "2 usable variables"),
    ],
)
def test_impossible_matrices_are_explained(matrix, n_obs, message):
    with pytest.raises(DataError, match=message):
        prepare_covariance(matrix, n_obs, standardize=True)


def test_harman(shared_data):
    table = pd.read_csv(shared_data / "harman74_cor.csv", index_col=0)
    root = from_matrix(table.where(np.tri(24, dtype=bool)), n_obs=145).root
    np.testing.assert_allclose(root.T @ root / 144, table, atol=1e-12)
