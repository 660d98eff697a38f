"""The small matrix kernels, the regression and the filter against numpy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plain_regression import log_marginal
from scipy.linalg import solve_triangular

ORDERS = [1, 3, 4, 5, 17, 65]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("width", [1, 16, 37])
def test_cholesky_and_its_solves(kernels, order, width):
    rng = np.random.default_rng(1)
    root, right = rng.standard_normal((order, order + 3)), rng.standard_normal((order, width))
    matrix = root @ root.T
    factor, rows = kernels.pad(np.tril(matrix)), kernels.pad(right)
    stride, row_stride = len(factor), rows.shape[1]
    assert kernels.call("sbfa_cholesky", order, factor, stride, returns=int) == -1
    log_det = kernels.call("sbfa_cholesky_log_det", order, factor, stride, returns=float)
    assert log_det == pytest.approx(np.linalg.slogdet(matrix)[1])
    kernels.call("sbfa_solve_lower", order, factor, stride, row_stride, rows, row_stride)
    half = solve_triangular(np.linalg.cholesky(matrix), right, lower=True)
    assert_allclose(rows, kernels.pad(half), atol=1e-10)
    kernels.call("sbfa_solve_upper", order, factor, stride, row_stride, rows, row_stride)
    assert_allclose(rows, kernels.pad(np.linalg.solve(matrix, right)), atol=1e-10)


@pytest.mark.parametrize("order", ORDERS)
def test_the_wide_cholesky_and_the_product(kernels, order):
    root = np.random.default_rng(1).standard_normal((order, order + 3))
    matrix = kernels.pad(root @ root.T)
    narrow, wide, product, stride = matrix.copy(), 0 * matrix, 0 * matrix, len(matrix)
    kernels.call("sbfa_cholesky", order, narrow, stride)
    assert kernels.call("sbfa_cholesky_wide", order, np.triu(matrix), stride, wide, returns=int) < 0
    assert_allclose(wide, np.tril(narrow), atol=1e-10)
    kernels.call("sbfa_multiply", order, order, stride, wide, stride, matrix, stride, product)
    assert_allclose(product, wide @ matrix, atol=1e-10)


@pytest.mark.parametrize("bad", [0.0, -1.0, np.nan, np.inf])
def test_cholesky_names_the_pivot_that_fails(kernels, bad):
    matrix = kernels.pad(np.diag([1, 2, bad, 1, -1]))
    assert kernels.call("sbfa_cholesky", 5, matrix, len(matrix), returns=int) == 2


@pytest.mark.parametrize("count", ORDERS)
@pytest.mark.parametrize("length", [1, 16, 37])
def test_products(kernels, count, length):
    rng = np.random.default_rng(1)
    rows = kernels.pad(rng.standard_normal((count, length)))
    (stride, width), x = rows.shape, rng.standard_normal(rows.shape[1])
    products, gram = np.zeros(stride), np.zeros((stride, stride))
    kernels.call("sbfa_products", width, count, rows, width, x, products)
    kernels.call("sbfa_gram", width, count, rows, width, gram, stride)
    assert_allclose(products[:count], rows[:count] @ x)
    assert_allclose(gram[:count, :count], rows[:count] @ rows[:count].T)
    dot = kernels.call("sbfa_dot", length, x, x, returns=float)
    assert dot == pytest.approx(x[:length] @ x[:length])


@pytest.mark.parametrize("count", ORDERS)
def test_spreading_and_scaling(kernels, count):
    rng = np.random.default_rng(1)
    rows = kernels.pad(rng.standard_normal((count, 9)))
    width, chosen = rows.shape[1], np.arange(0, count, 2, dtype=np.int32)
    weights, x = rng.standard_normal(count), rng.standard_normal(width)
    expected = rows.copy()
    expected[chosen] += 0.3 * np.outer(weights[chosen], x)
    kernels.call("sbfa_spread", width, len(chosen), chosen, weights, 0.3, x, rows, width)
    assert_allclose(rows, expected)
    kernels.call("sbfa_scale_columns", width, count, x, rows, width)
    assert_allclose(rows, expected * x)


@pytest.mark.parametrize("exponents", [(-1, 1), (-300, 300), (-300, -100), (100, 300)])
def test_a_sum_of_logs_whose_product_would_overflow(kernels, exponents):
    values = 10 ** np.random.default_rng(1).uniform(*exponents, 1000)
    total = kernels.call("sbfa_sum_of_logs", 500, values, 2, returns=float)
    assert total == pytest.approx(np.log(values[::2]).sum(), rel=1e-12)


@pytest.mark.parametrize("n_columns", ORDERS[:-1])
@pytest.mark.parametrize("density", [0, 0.6])
def test_the_regression_gives_ratios_of_marginal_likelihoods(kernels, n_columns, density):
    rng = np.random.default_rng(1)
    factors, y = rng.standard_normal((12, n_columns)), rng.standard_normal(12)
    scales, included = rng.uniform(0.5, 5, n_columns), rng.random(n_columns) < density
    precision, ratios = factors.T @ factors + np.diag(1 / scales), np.zeros(n_columns)
    arrays = [kernels.pad(each) for each in (factors.T @ factors, np.diag(precision), y @ factors)]
    arguments = (n_columns, included, *arrays, y @ y, 2.5 + 12 / 2, 1.3, ratios)
    log_det = kernels.call("compare_columns", *arguments, returns=float)
    assert log_det == pytest.approx(np.linalg.slogdet(precision[included][:, included])[1])
    without = log_marginal(y, factors[:, included], scales[included], 2.5, 1.3)
    for column in np.flatnonzero(~included):
        used = included | (np.arange(n_columns) == column)
        expected = log_marginal(y, factors[:, used], scales[used], 2.5, 1.3) - without
        assert (ratios[column] - np.log(scales[column])) / 2 == pytest.approx(expected)


def filter_from_scratch(observations, loadings, variances, y):
    """The factors' covariance, their mean's products with itself and y, and its makings."""
    covariance = np.linalg.inv(np.eye(loadings.shape[1]) + loadings.T / variances @ loadings)
    projected = loadings.T / variances @ observations.T
    means = covariance @ projected
    return covariance, means @ means.T, means @ y, projected


@pytest.mark.parametrize("n_columns", ORDERS)
@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize("density", [0, 0.5, 1])
def test_the_filter_adds_and_removes_a_variable(kernels, n_columns, sign, density):
    rng = np.random.default_rng(1)
    observations, variances = rng.standard_normal((11, 20)), rng.uniform(0.5, 2, 20)
    loadings = rng.standard_normal((20, n_columns))
    loadings[0] *= rng.random(n_columns) < density
    y = observations[:, 0]
    with_it = filter_from_scratch(observations, loadings, variances, y)
    without = filter_from_scratch(observations[:, 1:], loadings[1:], variances[1:], y)
    before, after = (without, with_it) if sign > 0 else (with_it, without)

    covariance, gram, cross, projected = map(kernels.pad, before)
    cross[:] = 0
    score, squares = np.zeros_like(cross), np.zeros(1)
    variable = (kernels.pad(y), kernels.pad(loadings[0]), variances[0], sign, score, squares)
    arguments = (n_columns, projected.shape[1], covariance, gram, cross, projected, *variable)
    uncertainty = kernels.call("update_filter", *arguments, returns=float)
    assert uncertainty == pytest.approx(loadings[0] @ before[0] @ loadings[0])
    for found, expected in zip((covariance, gram, cross, projected), after, strict=True):
        assert_allclose(found, kernels.pad(expected), atol=1e-9)
    means = after[3].T @ after[0]
    errors = y - means @ loadings[0]
    assert_allclose(score[:n_columns], errors @ means, atol=1e-9)
    assert squares[0] == pytest.approx(errors @ errors)
