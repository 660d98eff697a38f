import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from results.hand_made import block_loadings, jittered, make_fit
from results.measures.second_order import (
    LOADINGS,
    N_OBS,
    R,
    in_lavaans_order,
    joined,
    lavaans_fit,
)

import sbfa
from sbfa._model.implied import Implied
from sbfa._model.implied.stack import Stack
from sbfa._results.measures import counts, indices, reliability
from sbfa._results.measures.observed import Observed

pytestmark = pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning", "error::RuntimeWarning")
SHORT = {"draws": 100, "warmup": 100, "chains": 1, "jobs": 1, "seed": 1}


@pytest.fixture(scope="module")
def fit():
    return lavaans_fit()


def test_kmo_and_bartlett_are_those_of_psych(fit):
    assert_allclose(fit.fit_indices["kmo"], R["kmo"][0], rtol=1e-6)
    assert_allclose(fit.kmo, R["kmo_by_variable"], rtol=1e-6)
    found = fit.fit_indices[["bartlett_chi2", "bartlett_p", "bartlett_df"]]
    assert_allclose(found, R["bartlett"], rtol=1e-6, atol=1e-300)


def test_the_textbook_values(shared_data):
    data = sbfa.Sampler(pd.read_csv(shared_data / "structures" / "hs9.csv"))._data
    observed = Observed.of(data)
    assert observed.kmo[0] == pytest.approx(0.7522446)
    assert observed.bartlett()[:2] == pytest.approx((904.09705, 36))
    assert observed.bartlett()[2] == pytest.approx(1.912e-166, rel=1e-3, abs=0)
    assert (observed.parallel_analysis.n_factors, observed.velicer_map) == (3, 2)


def test_the_counts_are_those_of_psych(fit):
    assert fit.factor_counts.tolist() == [3, R["parallel"][0], R["map"].argmin() + 1]
    assert_allclose(counts.average_partials(fit._observed.components)[1:6], R["map"], rtol=1e-6)
    # Four standard errors of the difference, at the first eigenvalue, where they are largest.
    assert_allclose(fit._observed.parallel_analysis.thresholds, R["noise"], atol=0.02)


def test_map_is_the_same_through_either_cross_product():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(15, 2)) @ rng.normal(size=(2, 60)) + rng.normal(size=(15, 60))
    components = Observed(rows, 16).components
    padded = np.vstack([components, np.zeros((45, 60))])
    assert_allclose(counts.average_partials(components)[:9], counts.average_partials(padded)[:9])


@pytest.mark.parametrize("size", [(81, 500), (200, 81)])
def test_the_short_cut_gives_the_eigenvalues_of_noise(size):
    rng = np.random.default_rng(0)
    exact, quick = (f(*size, 200, rng) for f in (counts.exact_noise, counts.quick_noise))
    error = np.sqrt((exact.var(axis=0) + quick.var(axis=0)) / 200)
    # It is an approximation: at the smallest sizes that use it, 1% off in the leading half.
    allowed = 0.01 * exact.mean(axis=0) + 4 * error
    assert (abs(exact.mean(axis=0) - quick.mean(axis=0)) < allowed)[:40].all()


def test_the_indices_are_those_of_lavaan(fit):
    chi2, freedom, rmsea, srmr, cfi, tli = R["indices"]
    assert_allclose(fit.fit_indices[["chi2", "srmr"]], [chi2, srmr], rtol=1e-4)
    baseline = -(N_OBS - 1) * fit._observed.log_det
    found, _ = indices._from_chi2(np.array([chi2]), freedom, baseline, 12, N_OBS - 1)
    assert_allclose([found[name][0] for name in ("rmsea", "cfi", "tli")], [rmsea, cfi, tli], 1e-5)


@pytest.mark.parametrize("model_error", [None, 0.02])
def test_a_real_posterior_counts_its_parameters(model_error):
    """One factor and a large sample leave no doubt about the pattern, which has 16 parameters."""
    implied = Implied(np.full((8, 1), 0.7), np.full(8, 0.51)).matrix()
    implied[0, 1] = implied[1, 0] = 0.5
    sampler = sbfa.Sampler.from_covariance(
        implied, 5000, max_factors=1, pairs=False, model_error=model_error
    )
    fit = sampler.run(**SHORT | {"draws": 3000})
    # The count is a mean of chi-squares, over 1,000 draws of which about half are effective.
    assert fit.fit_indices["df"] == pytest.approx(36 - 16, abs=4 * np.sqrt(2 * 16 / 500))
    bounds = fit.fit_intervals()
    values = fit.fit_indices[bounds.index]
    assert ((bounds["lower"] <= values) & (values <= bounds["upper"])).all()
    assert 0 < np.ptp(fit.fit_intervals(0.5).loc["tli"]) < np.ptp(bounds.loc["tli"])


def test_reliability_is_that_of_psych_and_lavaan(fit):
    table = in_lavaans_order(fit, fit.reliability)
    for name in ("alpha", "alpha_standardized", "determinacy"):
        assert_allclose(table[name], R[name], rtol=1e-4)
    assert_allclose(np.sort(table["omega"]), np.sort(R["omega"][1:]), atol=1e-3)
    assert table["reversed"].tolist() == [("V3",), (), ("V11",)]
    assert table["n_items"].tolist() == [4, 4, 4]


def test_hierarchical_omega_is_that_of_psych():
    fit = joined(lavaans_fit())
    whole = fit.broad_reliability.loc["B1"]
    assert whole["omega"] == pytest.approx(R["omega"][0], abs=1e-3)
    assert whole["omega_hierarchical"] == pytest.approx(R["omega_general"][0], abs=2e-3)
    assert whole["reversed"] == ("V3", "V11")
    parts = np.sort(fit.reliability["omega_hierarchical"])
    assert_allclose(parts, np.sort(R["omega_general"][1:]), atol=2e-3)


def test_two_factors_load_equally_on_their_general_factor():
    phi = np.array([[[1, -0.49, 0], [-0.49, 1, 0], [0, 0, 1.0]]])
    assert_allclose(reliability.general_loadings(phi, np.array([0, 1])), [[0.7, -0.7, 0]])


def test_a_pair_within_a_scale_is_error():
    keys = np.sign(LOADINGS.T[:1])
    implied = Implied(LOADINGS, R["variances"], None, np.array([[0, 2]]), np.array([-0.2]))
    expected = abs(LOADINGS[:, 0]).sum() ** 2 / (keys @ implied.matrix() @ keys.T).item()
    parts = LOADINGS, R["variances"], np.eye(3), *implied.partners
    stack = Stack(*(part[None] for part in parts))
    assert reliability.omega(stack, keys).item() == pytest.approx(expected)


def test_gaps_count_by_the_rows_that_pairs_of_variables_share():
    rows = sbfa.simulate(200, 6, 1, density=1, seed=1).data.to_numpy(copy=True)
    rows[:100, 0] = np.nan
    with warnings.catch_warnings(action="ignore", category=sbfa.DataWarning):
        assert Observed.of(sbfa.Sampler(rows)._data).n_obs == pytest.approx(
            15 / (5 / 100 + 10 / 200)
        )
        rows[100:, 1] = np.nan
        fit = sbfa.Sampler(rows).run(**SHORT)
    assert np.isnan(fit.fit_indices["rmsea"])
    assert "never observed together" in fit.fit_indices.attrs["undefined"]["rmsea"]


@pytest.mark.filterwarnings("ignore::sbfa.DataWarning")
def test_what_more_variables_than_rows_leave_undefined_has_its_reason():
    rng = np.random.default_rng(0)
    fit = sbfa.Sampler(rng.normal(size=(20, 1)) + 0.5 * rng.normal(size=(20, 30))).run(**SHORT)
    values = fit.fit_indices
    assert set(values.dropna().index) == {"bartlett_df", "srmr"}
    assert set(values.attrs["undefined"]) == set(values.index[values.isna()])
    assert fit.kmo.isna().all()
    assert fit.factor_counts["parallel_analysis"] == 1
    assert "more observations than variables" in " ".join(str(fit.summary()).split())


def test_a_fit_without_factors_has_empty_tables():
    fit = make_fit([np.zeros((6, 0))] * 20)
    assert fit.reliability.empty
    assert fit.broad_reliability.empty
    assert fit.loadings_table().to_frame().columns.tolist() == ["communality"]
    assert np.isfinite(fit.fit_indices["rmsea"])


def test_the_summary_explains_no_count_that_agrees(fit):
    agreeing = str(make_fit(jittered(block_loadings(8, values=(0.8, 0.8)), 40)).summary())
    assert "Parallel analysis and Velicer's MAP also give 2 factors." in agreeing
    differing = " ".join(str(fit.summary()).split())
    assert "gives 3 factors, and Velicer's MAP 1." in differing
    assert "counts only large components" not in differing


def test_a_true_model_of_binary_items_fits_and_is_described_as_scored():
    """Their polychoric correlations, taken for ordinary ones, would give an RMSEA above 0.1."""
    rng = np.random.default_rng(0)
    rows = (rng.normal(size=(800, 1)) + rng.normal(size=(800, 8)) > 0).astype(float)
    with warnings.catch_warnings(action="ignore", category=sbfa.DataWarning):
        fit = sbfa.Sampler(rows, ordinal="auto", max_factors=1).run(**SHORT | {"draws": 300})
    assert fit.fit_indices["rmsea"] < 0.05
    covariance = np.cov(rows.T)
    assert fit.fit_indices["kmo"] == pytest.approx(Observed(rows - rows.mean(axis=0), 800).kmo[0])
    alpha = 8 / 7 * (1 - np.trace(covariance) / covariance.sum())
    assert fit.reliability["alpha"].item() == pytest.approx(alpha)
