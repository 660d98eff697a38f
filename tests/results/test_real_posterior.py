"""The Posterior's methods on what the sampler itself draws."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from results.hand_made import block_loadings, jittered, make_data, make_fit

import sbfa

pytestmark = pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")


@pytest.fixture(scope="module")
def data():
    data = make_data(block_loadings(10, (5, 5), (0.7, 0.8))).observations
    data.iloc[3, 4] = np.nan
    return data


@pytest.fixture(scope="module")
def fit(data):
    return sbfa.Sampler(data).run(draws=100, warmup=200, chains=2, seed=1, jobs=1)


def test_extend_keeps_the_draws_so_far_and_warns_at_the_callers_line(fit):
    with pytest.warns(sbfa.ConvergenceWarning, match="effective draws") as caught:
        longer = fit.extend(20, jobs=1)
    assert caught[0].filename == __file__
    assert longer.trace["log_det"].shape == (2, 120)
    assert np.array_equal(longer.trace["log_det"][:, :100], fit.trace["log_det"])


def test_a_pickled_fit_gives_the_same_summary(fit):
    assert str(pickle.loads(pickle.dumps(fit)).summary()) == str(fit.summary())


def test_scores_have_the_order_and_sign_of_the_loadings(fit, data):
    scores, sd = fit.scores(return_sd=True)
    pd.testing.assert_frame_equal(scores, fit.scores())
    assert scores.columns.equals(fit.loadings.columns)
    # So short a run may show a weak third factor, of which the data say next to nothing.
    true = ["F1", "F2"]
    assert ((sd[true] > 0) & (sd[true] < 1)).all(axis=None)
    for factor, variable in fit.loadings[true].idxmax().items():
        assert scores.corrwith(data[variable]).idxmax() == factor


def test_impute_fills_only_the_gap(fit, data):
    filled, sd = fit.impute(return_sd=True)
    assert filled.notna().all(axis=None)
    assert filled.where(data.notna()).equals(data)
    assert np.array_equal(sd > 0, data.isna())


def test_a_wide_fit_forms_nothing_of_all_variables_by_all():
    loadings = block_loadings(5000, (900, 40))
    fit = make_fit(jittered(loadings, 40), data=make_data(loadings, n_obs=40))
    tracemalloc.start()
    try:
        fit.summary(), fit.models(), fit.solution(by="leaders").interval()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5000**2
