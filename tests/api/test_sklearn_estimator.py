import numpy as np
import pytest

import sbfa

pytest.importorskip("sklearn")

from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from sbfa.sklearn import SparseBayesianFA

pytestmark = pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")

DATA = sbfa.simulate(300, 10, 2, density=0.7, seed=1).data * np.arange(1, 11) + 7


def quick(**options):
    return SparseBayesianFA(
        **{"draws": 100, "warmup": 200, "chains": 1, "random_state": 0} | options
    )


@pytest.mark.filterwarnings(
    "ignore::sbfa.DataWarning", "ignore::sklearn.exceptions.SkipTestWarning"
)
@pytest.mark.parametrize(
    "estimator", [quick(draws=20), pytest.param(SparseBayesianFA(), marks=pytest.mark.slow)]
)
def test_scikit_learns_checks(estimator):
    results = check_estimator(estimator)
    assert sum(result["status"] == "passed" for result in results) > 35


def test_it_is_the_sampler_in_the_features_own_units():
    model = quick().set_output(transform="pandas").fit(DATA)
    fit = sbfa.Sampler(DATA).run(100, 200, chains=1, seed=0, progress=False)
    assert model.n_factors_ == 2
    loadings = fit.solution(scale="fitted").loadings
    np.testing.assert_allclose(model.components_.T, loadings.mul(DATA.std(), axis=0))
    np.testing.assert_allclose(model.get_covariance(), fit.covariance)
    np.testing.assert_allclose(model.score_samples(DATA), fit.log_likelihood())
    scores = model.transform(DATA)
    np.testing.assert_allclose(scores, fit.scores())
    assert list(scores) == ["sparsebayesianfa0", "sparsebayesianfa1"]
    assert list(model.posterior_.loadings.index) == list(DATA)


def test_a_pipeline_under_cross_validation_with_missing_cells():
    features = DATA.iloc[:, 1:].mask(np.random.default_rng(2).random((300, 9)) < 0.1)
    pipeline = make_pipeline(quick(max_factors=50), LinearRegression())
    assert cross_val_score(pipeline, features, DATA.y1, cv=3, error_score="raise").min() > 0.2


def test_cross_validation_prefers_enough_factors():
    one, three = (cross_val_score(quick(max_factors=most), DATA, cv=3) for most in (1, 3))
    assert (three > one).all()


def test_no_factors_leave_a_pipeline_predicting_the_mean():
    noise, target = sbfa.simulate(300, 8, 0, seed=3).data, DATA.y1
    pipeline = make_pipeline(quick(), LinearRegression()).fit(noise, target)
    assert pipeline[0].n_factors_ == 0
    np.testing.assert_allclose(pipeline.predict(noise), target.mean())


def test_two_features_are_independent():
    pair = DATA.iloc[:, :2]
    with pytest.warns(sbfa.DataWarning, match="modelled as independent"):
        model = quick().fit(pair)
    expected = stats.norm.logpdf(pair, pair.mean(), pair.std()).sum(axis=1)
    np.testing.assert_allclose(model.score_samples(pair), expected)
    np.testing.assert_allclose(model.get_covariance(), np.diag(pair.var()))


def test_dropped_features_keep_their_place():
    padded = np.column_stack([np.ones(300), DATA, DATA.y2])
    with pytest.warns(sbfa.DataWarning, match="Dropped"):
        model = quick().fit(padded)
    clean = quick().fit(DATA.to_numpy())
    np.testing.assert_allclose(model.components_, np.pad(clean.components_, [(0, 0), (1, 1)]), 1e-6)
    np.testing.assert_allclose(model.transform(padded), clean.transform(DATA.to_numpy()), 1e-6)
    np.testing.assert_array_equal(np.diag(model.get_covariance())[[0, -1]], [0, np.nan])


def test_correlated_components_give_the_covariance():
    rng = np.random.default_rng(0)
    factors = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 1000)
    rows = (np.repeat(factors, 5, axis=1) + 0.6 * rng.normal(size=(1000, 10))) * np.arange(1, 11)
    model = quick(correlated=True, pairs=False, model_error="learn", max_factors=2).fit(rows)
    common = model.components_.T @ model.factor_correlations_ @ model.components_
    assert model.factor_correlations_[0, 1] > 0.4
    # A product of means lacks their posterior covariances, which are of order 1 / rows.
    np.testing.assert_allclose(
        common + np.diag(model.noise_variance_), model.get_covariance(), 0.02
    )
