"""Correlated factors, pairs and model error, from draws whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from results.hand_made import OBLIQUE, PHI, correlated_fit, make_data, make_fit, with_draws


@pytest.fixture(scope="module")
def fit():
    return correlated_fit()


def test_matching_carries_the_factor_correlations(fit):
    assert_allclose(fit.loadings, OBLIQUE)
    assert_allclose(fit.factor_correlations, PHI)
    assert_allclose(fit.structure, OBLIQUE @ PHI)
    assert_allclose(fit.solution(by="leaders").factor_correlations.abs(), np.abs(PHI))


def test_factors_share_out_the_communalities_and_a_pair_has_no_part(fit):
    common = np.diag(OBLIQUE @ PHI @ OBLIQUE.T)
    assert_allclose(fit.communalities, common)
    assert_allclose(fit.variances, 1 - common)
    assert_allclose(fit.solution().communalities.sum(axis=1), common)
    assert_allclose(fit.solution().explained_variance, np.diag(PHI @ OBLIQUE.T @ OBLIQUE) / 12)
    assert (fit.irrelevance["v11"], fit.model_size) == (1, np.count_nonzero(OBLIQUE))


def test_assignment(fit):
    assert fit.assignment.iloc[:11].tolist() == ["F1"] * 4 + ["F2"] * 4 + ["F3"] * 3
    assert fit.assignment.isna().tolist() == [False] * 11 + [True]
    faint = OBLIQUE.copy()
    faint[11, 0] = 0.02
    assert make_fit([faint] * 40).assignment.isna()["v11"]
    nothing = make_fit([np.zeros((12, 0))] * 40)
    assert nothing.assignment.isna().all()
    assert nothing.factor_correlations.shape == (0, 0)


def test_the_exact_model_has_no_correlations_or_error():
    fit = make_fit([OBLIQUE] * 40)
    assert fit.structure.equals(fit.loadings)
    assert np.array_equal(fit.factor_correlations, np.eye(3))
    assert fit.model_error == 0


def test_the_models_own_pairs_are_reported(fit):
    (pair,) = fit.correlated_pairs.to_dict("records")
    assert (pair["first"], pair["second"], pair["factor"]) == ("v2", "v11", "")
    assert_allclose([pair["probability"], pair["correlation"]], [0.75, 0.4])


def test_the_summary_says_what_is_new(fit):
    text = " ".join(str(fit.summary()).split())
    assert fit.model_error == pytest.approx(0.07)
    for expected in (
        "the data count as 102 observations",
        "Pattern loadings",
        "r with F3",
        "v2 with v11 (+0.40)",
    ):
        assert expected in text


def test_replicates_have_as_many_rows_as_the_data_count_as(fit):
    cholesky = np.linalg.cholesky(PHI)
    data = make_data(OBLIQUE @ cholesky, n_obs=102)
    inflated = replace(data, n_obs=10_000)
    draws = replace(fit._sample.draws, pairs=None)
    exact = replace(draws, parameters={})
    checks = [
        with_draws(fit, each, data=rows).check_residuals(50)
        for each, rows in ((draws, inflated), (exact, data), (exact, inflated))
    ]
    assert checks[0].p_value == checks[1].p_value
    assert_allclose(checks[0].z_scores, checks[1].z_scores)
    assert checks[2].p_value == 0


def second_chain(values, multiple):
    return np.concatenate([values[: len(values) // 2], multiple * values[len(values) // 2 :]])


@pytest.mark.parametrize("part", ["correlations", "pairs", "model_error", "thresholds"])
def test_chains_must_agree_on_each_part(fit, part):
    draws = fit._sample.draws
    assert fit.converged
    if part == "correlations":
        draws = replace(draws, correlations=second_chain(draws.correlations, 0.2))
        expected = "a factor correlation runs from"
    elif part == "pairs":
        covariances = second_chain(draws.pairs.covariances, 0.2)
        draws = replace(draws, pairs=replace(draws.pairs, covariances=covariances))
        expected = "residual correlation of v2 and v11 runs from 0.06 to 0.30"
    else:
        values = draws.parameters.get(part, np.ones((len(draws), 3)))
        draws = replace(draws, parameters={part: second_chain(values, 0.2)})
        expected = "for model_error" if part == "model_error" else "thresholds runs from 0.20"
    assert expected in " ".join(with_draws(fit, draws)._convergence.problems)
