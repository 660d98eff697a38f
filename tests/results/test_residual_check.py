from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose
from results.hand_made import (
    block_loadings,
    jittered,
    make_data,
    make_fit,
    unit_variances,
    with_column,
)

from sbfa._model.implied import Implied, split_into_blocks
from sbfa._results import residuals

LOADINGS = block_loadings()
VARIANCES = unit_variances(LOADINGS)
MODEL = Implied(
    LOADINGS, VARIANCES, np.array([[1, 0.4], [0.4, 1]]), np.array([[0, 9]]), np.array([0.3])
)
COVARIANCE = MODEL.matrix()


def with_gaps(data):
    """Blank v1 wherever v0 is high: missing at random, but not completely so."""
    rows = ((data.observations - data.mean) / data.scale).to_numpy(copy=True)
    gaps = rows[:, 0] > 0
    rows[gaps, 1] = np.nan
    return replace(data, root=np.linalg.qr(rows[~gaps], mode="r"), incomplete=rows[gaps])


def test_simulated_cross_products_have_the_wishart_moments():
    rng = np.random.default_rng(0)
    for freedom in (5, 40):
        products = [residuals._simulate(freedom, MODEL, rng) for _ in range(3000)]
        variance = freedom * (COVARIANCE**2 + 1)
        for terms, expected in [
            (np.array(products), freedom * COVARIANCE),
            ((products - freedom * COVARIANCE) ** 2, variance),
        ]:
            error = terms.std(axis=0) / np.sqrt(len(terms))
            assert (np.abs(terms.mean(axis=0) - expected) < 4.5 * error).all()


def test_missing_cells_are_drawn_from_their_conditional():
    rows = np.tile(np.linspace(-1, 2, 12), (20_000, 1))
    rows[:, 0] = np.nan
    gaps = list(split_into_blocks(rows, 2))
    drawn = residuals._complete_rows(rows, gaps, MODEL, np.random.default_rng(0))
    precision = np.linalg.inv(COVARIANCE)[0]
    standardised = (drawn[:, 0] + precision[1:] @ rows[0, 1:] / precision[0]) * precision[0] ** 0.5
    assert abs(standardised.mean()) < 4 / np.sqrt(20_000)
    assert abs(standardised.var() - 1) < 4 * np.sqrt(2 / 20_000)
    assert np.array_equal(drawn[:, 1:], rows[:, 1:])


def test_p_values_centre_on_one_half_under_the_true_model_with_or_without_gaps():
    sample = make_fit([LOADINGS] * 2)._sample
    for prepare in (lambda data: data, with_gaps):
        p_values = []
        for seed in range(60):
            own, rng = prepare(make_data(LOADINGS, seed=seed)), np.random.default_rng(seed)
            p_values.append(residuals.check_residuals(replace(sample, data=own), 10, rng).p_value)
        assert abs(np.mean(p_values) - 0.5) < 4 * np.std(p_values) / np.sqrt(60)


def test_a_missed_correlation_is_found_and_named():
    data = make_data(with_column(LOADINGS, {9: 0.8, 11: -0.8}))
    check = make_fit(jittered(LOADINGS, 100, spread=0.01), data=data).check_residuals(50)
    assert check.p_value_largest == 0
    worst = check.largest(1).iloc[0]
    assert (worst["first"], worst["second"]) == ("v9", "v11")
    assert_allclose(worst["residual"], data.observations.corr().loc["v9", "v11"])


def test_the_check_repeats_itself_and_needs_no_rows_or_factors():
    noise = np.zeros((12, 0))
    fit = make_fit([noise] * 20, data=replace(with_gaps(make_data(noise)), observations=None))
    first, again, other = (fit.check_residuals(20, seed=seed) for seed in (None, None, 5))
    assert first.residuals.equals(again.residuals)
    assert not first.residuals.equals(other.residuals)
