from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from results.hand_made import (
    block_loadings,
    correlated_fit,
    jittered,
    make_data,
    make_fit,
    unit_variances,
    with_draws,
)
from scipy.stats import multivariate_normal

import sbfa

arviz = pytest.importorskip("arviz")

TWO = block_loadings()
MATRICES = jittered(TWO, 400, spread=0.01)


def for_arviz(tree):
    return arviz.from_datatree(tree) if arviz.__version__.startswith("0.") else tree


def test_thinned_draws_keep_their_chain_and_their_likelihood():
    fit = make_fit(MATRICES)
    tree, data = fit.to_datatree(50), fit._sample.data
    assert_allclose(tree["posterior"]["log_det"], fit.trace["log_det"][:, ::4])
    loadings = MATRICES[200 + 3 * 4]
    draw = {"chain": 1, "draw": 3}
    assert_allclose(tree["posterior"]["variances"].sel(draw), unit_variances(loadings))
    covariance = loadings @ loadings.T + np.diag(unit_variances(loadings))
    density = multivariate_normal(data.mean, covariance * np.outer(data.scale, data.scale))
    assert_allclose(tree["log_likelihood"]["y"].sel(draw), density.logpdf(data.observations))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.filterwarnings("ignore::DeprecationWarning:arviz")  # its own use of matplotlib
def test_arviz_summarises_plots_and_cross_validates():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    pyplot.close("all")
    fit = make_fit(MATRICES)
    draws = for_arviz(fit.to_datatree())
    summary = arviz.summary(draws, round_to="none")
    assert summary.loc["variances[v3]", "mean"] == pytest.approx(fit.variances["v3"])
    # Leaving a row out can only make it less likely.
    pointwise = arviz.loo(draws, pointwise=True)
    left_out = pointwise.loo_i if hasattr(pointwise, "loo_i") else pointwise.elpd_i
    assert (left_out.to_numpy() < fit.log_likelihood().to_numpy()).all()
    arviz.plot_trace(draws, var_names=["log_det"])
    arviz.plot_forest(draws, var_names=["communalities"])
    assert len(pyplot.get_fignums()) == 2
    pyplot.close("all")


def test_covariance_input_has_no_likelihood_by_row():
    fit = make_fit(MATRICES, data=replace(make_data(TWO), observations=None))
    assert set(fit.to_datatree().children) == {"posterior", "sample_stats"}


def test_repeated_and_nested_labels_become_plain_coordinates():
    data = make_data(TWO, names=list(pd.MultiIndex.from_product([["a", "b"], range(6)])))
    data = replace(data, observations=data.observations.set_axis(["same"] * 200))
    tree = make_fit(MATRICES, data=data).to_datatree(5)
    assert tree["posterior"]["feature"][0] == "('a', 0)"
    assert np.array_equal(tree["log_likelihood"]["observation"], np.arange(200))


def test_further_parameters_are_exported_by_name():
    fit = correlated_fit(40)
    draws = fit._sample.draws
    extra = {"thresholds": np.arange(120.0).reshape(40, 3)}
    posterior = with_draws(fit, replace(draws, parameters=draws.parameters | extra)).to_datatree()[
        "posterior"
    ]
    assert_allclose(posterior["model_error"], np.full((2, 20), 0.07))
    assert posterior["thresholds"].sel(chain=1, draw=0).values.tolist() == [60, 61, 62]
    assert posterior["n_pairs"].mean() == 0.75


@pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")
@pytest.mark.parametrize("build", [sbfa.Sampler, sbfa.Sampler.paper])
def test_the_total_log_likelihood_is_that_of_the_rows_even_without_them(build):
    data = sbfa.simulate(50, 8, 1, seed=0).data * np.arange(1, 9)
    fit = build(data).run(10, 10, chains=1, seed=1)
    by_row = fit.to_datatree()["log_likelihood"]["y"].sum("observation")
    without = with_draws(fit, fit._sample.draws, data=replace(fit._sample.data, observations=None))
    for each in (fit, without):
        assert_allclose(each.to_datatree()["sample_stats"]["total_log_likelihood"], by_row)
