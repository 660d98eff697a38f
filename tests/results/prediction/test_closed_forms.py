"""Predictions against the dense formulas for a normal distribution."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from known_draws import sample_of, some_draws, some_rows
from scipy import special

from sbfa._data import prepare
from sbfa._model.implied import conditional
from sbfa._results import prediction

ROWS = some_rows()
DATA = prepare(ROWS, standardize=True)


@pytest.fixture(autouse=True, params=["one block", "many blocks"])
def _blocks(request, monkeypatch):
    if request.param == "many blocks":
        monkeypatch.setattr(conditional, "_MOST_CELLS", 70)


@cache
def joint(draws, draw):
    """The mean and covariance of (variables in their own units, factors)."""
    loadings = draws.loadings(draw) * DATA.scale[:, None]
    paths = np.vstack([loadings, np.eye(loadings.shape[1])])
    padding = (0, loadings.shape[1])
    noise = np.pad(draws.variances[draw] * DATA.scale**2, padding)
    return np.pad(DATA.mean, padding), paths @ paths.T + np.diag(noise)


def mixture_moments(draws, row):
    seen = np.flatnonzero(~np.isnan(row))
    means, variances = [], []
    for draw in range(len(draws)):
        mean, covariance = joint(draws, draw)
        slopes = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen]).T
        means.append(mean + slopes @ (row - DATA.mean)[seen])
        variances.append(np.diag(covariance - slopes @ covariance[seen]))
    return np.mean(means, axis=0), np.mean(variances, axis=0) + np.var(means, axis=0)


def log_densities(draws):
    result = np.empty((len(draws), len(ROWS)))
    for draw, at in np.ndindex(result.shape):
        row, (mean, covariance) = ROWS.to_numpy()[at], joint(draws, draw)
        seen = np.flatnonzero(~np.isnan(row))
        own, cells = covariance[np.ix_(seen, seen)], (row - mean[:7])[seen]
        distance = cells @ np.linalg.solve(own, cells)
        result[draw, at] = -(distance + np.linalg.slogdet(2 * np.pi * own)[1]) / 2
    return result


@pytest.mark.parametrize("n_factors", [0, 1, 3, 6])
def test_scores_and_imputations(n_factors):
    draws = some_draws([n_factors] * 4)
    sample, factors = sample_of(DATA, draws), pd.Index([f"F{i}" for i in range(n_factors)])
    mean, variance = np.stack([mixture_moments(draws, row) for row in ROWS.to_numpy()], axis=1)
    scores, imputed = prediction.scores(sample, draws, factors=factors), prediction.impute(sample)
    pd.testing.assert_frame_equal(scores.mean, pd.DataFrame(mean[:, 7:], ROWS.index, factors))
    np.testing.assert_allclose(scores.sd**2, variance[:, 7:])
    missing = ROWS.isna().to_numpy()
    np.testing.assert_allclose(imputed.mean, mean[:, :7])
    np.testing.assert_allclose(imputed.sd.to_numpy()[missing] ** 2, variance[:, :7][missing])
    pd.testing.assert_frame_equal(imputed.mean.mask(missing), ROWS, check_exact=True)
    assert not imputed.sd.to_numpy()[~missing].any()


@pytest.mark.parametrize(
    ("identified", "used"), [([True, False, True, True], [0, 2, 3]), ([False] * 4, [0, 1, 2, 3])]
)
def test_log_likelihood(identified, used):
    draws = some_draws([2, 3, 0, 1], identified)
    expected = log_densities(draws)
    np.testing.assert_allclose(prediction.pointwise_log_likelihood(DATA, draws), expected)
    result = prediction.log_likelihood(sample_of(DATA, draws))
    np.testing.assert_allclose(result, special.logsumexp(expected[used], 0) - np.log(len(used)))
    assert result.index.equals(ROWS.index)


def test_the_rows_exercise_both_ways_to_condition():
    blocks = conditional.split_into_blocks(ROWS.to_numpy(), 3)
    assert {block.few_gaps for block in blocks if block.missing.any()} == {True, False}


def test_many_draws_are_thinned_evenly(monkeypatch):
    draws = some_draws([2] * 9)
    expected = prediction.log_likelihood(sample_of(DATA, draws.take(np.array([1, 4, 7]))))
    monkeypatch.setattr("sbfa._results.prediction.given.MOST_DRAWS", 3)
    pd.testing.assert_series_equal(prediction.log_likelihood(sample_of(DATA, draws)), expected)


def test_an_empty_row_gets_the_prior():
    draws, empty = some_draws([2] * 3), np.full((1, 7), np.nan)
    sample = sample_of(DATA, draws)
    scores = prediction.scores(sample, draws, empty, factors=pd.RangeIndex(2))
    np.testing.assert_allclose(np.concatenate(scores), [[0, 0], [1, 1]])
    np.testing.assert_allclose(prediction.impute(sample, empty).mean, [DATA.mean])
    assert prediction.log_likelihood(sample, empty).tolist() == [0]
