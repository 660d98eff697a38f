"""Far more variables than rows: the verdict covers the covariance and the leading factors."""

import numpy as np
from results.hand_made import block_loadings, jittered, make_data, make_fit, with_column

LEADING = block_loadings(300, (150, 100), (0.8, 0.7))


def chains(first, second, truth=LEADING, n_obs=60):
    return make_fit(jittered(first, 50) + jittered(second, 50), data=make_data(truth, n_obs=n_obs))


def with_minor(start):
    return with_column(LEADING, dict.fromkeys(range(start, start + 5), 0.6))


def words(fit):
    return " ".join(str(fit.summary()).split())


def test_minor_factors_may_differ_and_the_summary_says_so():
    fit = chains(with_minor(260), with_minor(280))
    assert fit.converged
    assert not fit._warnings
    assert "factors F1, F2. Not on: the other factors" in words(fit)
    assert "Rely on: the covariance; the number of factors;" in words(fit)
    assert "Not on: the number of factors" in words(chains(with_minor(260), LEADING))


def test_with_enough_rows_they_may_not():
    assert not chains(with_minor(260), with_minor(280), n_obs=400).converged


def test_chains_that_differ_in_the_covariance_have_not_converged():
    fit = chains(LEADING, LEADING * [0.8, 1])
    assert "implied correlations have a standard error" in " ".join(fit._warnings)


def test_one_covariance_in_two_rotations_has_not_converged():
    turned = LEADING @ np.array([[1, 1], [-1, 1]]) / 2**0.5
    fit = chains(LEADING, turned)
    assert "No leading factor is the same" in " ".join(fit._warnings)
    assert len(fit.modes) == 2


def test_a_covariance_that_misses_the_samples_is_not_recommended():
    fit = chains(LEADING, LEADING * [0.8, 1], truth=LEADING.sum(axis=1, keepdims=True), n_obs=200)
    assert "try correlated=True" in " ".join(fit._warnings)
    assert "Not on: the covariance" in words(fit)
    assert "Converged in the leading factors" in words(fit)


def given_up(first, second, **changes):
    matrices = jittered(first, 50) + jittered(second, 50)
    return make_fit(matrices, data=make_data(LEADING, n_obs=400), **changes)


def test_a_run_that_gave_up_says_what_its_chains_share():
    text = words(given_up(with_minor(260), with_minor(280), ended_by_itself=True))
    assert "The run gave up, and the chains agree only in part. Rely on: the covariance;" in text
    assert "factors F1, F2. Not on: the other factors" in text
    assert "Not converged" in text
    assert "Rely on" not in words(given_up(with_minor(260), with_minor(280)))


def test_chains_that_gave_up_with_nothing_in_common_offer_nothing():
    other = with_column(block_loadings(300, (60, 60), (0.8, 0.7))[::-1], {0: 0.5, 1: 0.5, 2: 0.5})
    text = words(given_up(LEADING, other, ended_by_itself=True))
    assert "the chains disagree. Do not rely on: the covariance; the number of factors;" in text
