"""What the defaults must get right. The tables have exactly the stated correlations, so that only
the chains' own noise is left, and that is far within each margin.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from joint_harness import context_of
from plain_model import Prior, can_be_peeled

import sbfa
from sbfa._core.paper.column_probabilities import DrawColumnProbabilities
from sbfa._core.paper.factors import DrawFactors
from sbfa._core.paper.indicators import DrawIndicators
from sbfa._core.paper.loadings import DrawLoadings
from sbfa._core.shared.rows import UpdateRows
from sbfa._core.shared.sweep import Sweep
from sbfa._results.convergence.missed import missed_factor
from sbfa._results.convergence.verdict import assess
from sbfa._sampling.search.starts import admissible
from sbfa._sampling.target import Target

pytestmark = [
    pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning"),
    pytest.mark.usefixtures("no_diagnostics"),
]


def blocks(n_factors, length, loading):
    return np.kron(np.eye(n_factors), np.full((length, 1), loading))


def matrix(loadings, correlation=0.0, pairs=()):
    between = correlation + (1 - correlation) * np.eye(loadings.shape[1])
    common = loadings @ between @ loadings.T
    rest = np.sqrt(1 - np.diag(common))
    errors = np.eye(len(loadings))
    for pair in pairs:
        errors[pair] = errors[pair[::-1]] = 0.5
    return pd.DataFrame(common + errors * np.outer(rest, rest)).rename(index=str, columns=str)


def fit(correlations, n_obs, draws=500, **options):
    sampler = sbfa.Sampler.from_covariance(correlations, n_obs, **options)
    return sampler.run(draws, 400, chains=2, seed=1)


def test_the_order_of_the_variables_does_not_matter():
    given = matrix(np.vstack([[0, 0], [0.55, 0.55], blocks(2, 6, 0.75)]))
    first, last = fit(given, 400, 2000), fit(given.iloc[::-1, ::-1], 400, 2000)
    assert first.irrelevance["0"] > 0.7
    assert (first.irrelevance - last.irrelevance).abs().max() < 0.1
    assert first.model_size == pytest.approx(last.model_size, rel=0.03)
    assert fit(given, 400, leader_rule="distinct").irrelevance["0"] < 0.3


@pytest.mark.parametrize("n_obs", [200, 3000])
def test_pairs_are_not_factors(n_obs):
    pairs = [(0, 1), (6, 7), (12, 13), (14, 15)]
    result = fit(matrix(np.pad(blocks(2, 6, 0.7), [(0, 4), (0, 0)]), pairs=pairs), n_obs, 1000)
    found = result.correlated_pairs.query("probability > 0.5")
    assert result.n_factors == 2
    assert sorted(zip(found["first"].map(int), found["second"].map(int), strict=True)) == pairs
    assert found["correlation"].to_numpy() == pytest.approx(0.5, abs=0.08)


def test_a_weak_factor_of_three_variables_is_no_pair():
    loadings = np.pad(blocks(2, 6, 0.7), [(0, 3), (0, 1)])
    loadings[12:, 2] = 0.5
    assert fit(matrix(loadings), 400).n_factors == 3


@pytest.mark.parametrize("correlated", [False, True])
def test_three_items_that_share_little_still_share_a_factor(correlated):
    assert fit(matrix(blocks(1, 3, 0.5)), 150, 2000, correlated=correlated).n_factors == 1


@pytest.fixture(scope="module")
def faint_rows():
    """An independent integral gives a factor log odds of 15, even under a price."""
    root = np.linalg.cholesky(matrix(blocks(1, 60, 0.25)))
    return np.random.default_rng(2).standard_normal((150, 60)) @ root.T


@pytest.mark.parametrize("correlated", [False, True])
def test_a_weak_general_factor_is_kept(faint_rows, correlated):
    result = sbfa.explore(
        faint_rows, correlated=correlated, draws=100, warmup=200, chains=2, seed=1
    )
    assert result.n_factors_probability[0] < 0.05
    assert (result.solution().loadings.abs() > 0.1).sum().max() > 30
    assert not missed_factor(result._sample)


def test_chains_that_all_lack_a_broad_factor_have_not_converged(faint_rows, monkeypatch):
    monkeypatch.setattr("sbfa._sampling.search.starts._SPREAD", (0,))
    sample = sbfa.Sampler(faint_rows, slab=sbfa.AdaptiveSlab(first_price=199), pairs=False)
    sample = sample.run(1000, 200, seed=1)._sample
    assert assess(sample).converged
    verdict = assess(replace(sample, settings=replace(sample.settings, slab=sbfa.AdaptiveSlab())))
    assert "Every chain lacks a factor" in verdict.problems[0]
    assert not verdict.count_is_settled


def test_small_cross_loadings_make_no_factor():
    loadings = blocks(3, 6, 0.65) + np.roll(np.kron(np.eye(3), [[0.15]] * 3 + [[0]] * 3), 1, axis=1)
    result = fit(matrix(loadings, 0.3), 1000, 200, correlated=True, model_error="learn")
    assert result.n_factors == 3


@pytest.mark.parametrize("n_factors", [1, 3, 5])
@pytest.mark.parametrize(
    "make", [sbfa.Sampler, partial(sbfa.Sampler, correlated=True), sbfa.Sampler.paper]
)
def test_a_known_count_is_held_whatever_the_data_say(make, n_factors):
    rows = np.random.default_rng(1).multivariate_normal(
        np.zeros(15), matrix(blocks(3, 5, 0.7)), 300
    )
    result = make(rows, n_factors=n_factors).run(100, 200, chains=2, seed=1)
    assert (result.trace["n_factors"] == n_factors).all()
    assert result.n_factors_probability[n_factors] == 1
    assert not any("max_factors" in warning for warning in result._warnings)


def test_a_known_count_must_be_possible():
    rows = np.random.default_rng(1).standard_normal((30, 8))
    with pytest.raises(ValueError, match="n_factors=4 is more than 8 variables can identify"):
        sbfa.Sampler(rows, n_factors=4)
    with pytest.raises(ValueError, match="n_factors=3 is more than max_factors=2"):
        sbfa.Sampler(rows, n_factors=3, max_factors=2)
    assert sbfa.Sampler(rows, n_factors=2, max_factors=3).max_factors == 2


def test_a_given_price_brings_back_the_prior_that_follows_from_the_sparsity():
    assert sbfa.AdaptiveSlab(price=1.25) == sbfa.AdaptiveSlab(first_price=4)
    rows = np.random.default_rng(1).standard_normal((101, 30))
    sampler = sbfa.Sampler(rows, slab=sbfa.AdaptiveSlab(price=1.25), correlated=True)
    prices = Target.of(sampler._data, sampler._settings).prices
    assert sampler._settings.sparsity == sbfa.SparsityPrior()
    assert (prices.factor_price, prices.rank_prices[0], prices.cross_price) == (1.25, 4, 1.25)


def test_small_samples_are_not_inflated():
    """On sampled rows: the variances' prior corrects for an overfit that exact tables lack."""
    rng = np.random.default_rng(1)
    tables = rng.multivariate_normal(np.zeros(20), matrix(blocks(2, 10, 0.8)), (8, 30))
    ratios = [
        np.diag(sbfa.Sampler(rows).run(500, 200, chains=1, seed=1).covariance) / rows.var(0, ddof=1)
        for rows in tables
    ]
    means = np.mean(ratios, axis=1)
    assert abs(means.mean() - 1) < 0.06 + 4.5 * means.std(ddof=1) / np.sqrt(len(means))


def test_centred_rows_count_one_fewer_but_for_the_paper():
    rows = np.random.default_rng(1).standard_normal((8, 3))
    prior = sbfa.InverseGammaPrior(1, 1e-9)
    options = {"slab": sbfa.AdaptiveSlab(first_price=100), "pairs": False, "variances": prior}
    # Without factors a precision is gamma, with shape 1 + rows / 2 and rate (8 - 1) / 2.
    for make, n_rows in [(sbfa.Sampler, 7), (sbfa.Sampler.paper, 8)]:
        sampler = make(rows, leader_rule="any-order", moves="default", **options)
        precisions = 1 / sampler.run(4000, 100, chains=1, seed=1)._sample.draws.variances
        error = precisions.std() / np.sqrt(precisions.size)
        assert precisions.mean() == pytest.approx((2 + n_rows) / 7, abs=4.5 * error)


def test_the_sparsity_prior_has_no_jump():
    for max_factors in (1, 2, 3, 10):
        per_row = np.linspace(0.5, max_factors + 1, 200)
        logs = np.log([sbfa.SparsityPrior(each)._a0(max_factors) for each in per_row])
        assert 0 <= np.diff(logs).min() <= np.diff(logs).max() < 0.15


def test_correlated_factors_are_found_with_their_correlation():
    result = fit(matrix(blocks(3, 4, 0.75), 0.6), 1000, correlated=True)
    assert result.n_factors == 3
    assert (result.inclusion > 0.5).sum().sum() == 12
    below = result.factor_correlations.to_numpy()[np.tril_indices(3, -1)]
    assert below == pytest.approx(0.6, abs=0.04)


def test_model_error_lowers_the_weight_of_misfit_but_not_of_an_exact_model():
    exact = matrix(blocks(3, 6, 0.7), 0.3)
    minor = np.random.default_rng(1).normal(0, 0.055, (18, 50))
    misfit = exact + minor @ minor.T
    options = {"correlated": True, "model_error": "learn"}
    clean, rough = fit(exact, 20_000, **options), fit(misfit, 20_000, **options)
    assert (clean.n_factors, rough.n_factors) == (3, 3)
    assert clean.model_error < 0.002 < 0.02 < rough.model_error
    widths = [np.ptp(each.solution().interval(), axis=0).max() for each in (clean, rough)]
    assert widths[1] > 3 * widths[0]
    assert fit(misfit, 20_000, 200, correlated=True).n_factors > 3


def test_model_error_says_when_it_cannot_serve():
    rng = np.random.default_rng(1)
    with pytest.warns(sbfa.DataWarning, match="more observations than variables"):
        sampler = sbfa.Sampler(rng.standard_normal((10, 12)), model_error="learn")
    assert sampler.run(20, 20, chains=1, seed=1).model_error == 0
    with pytest.warns(sbfa.DataWarning, match="lowered to 0.27"):
        sampler = sbfa.Sampler(rng.standard_normal((101, 12)), model_error=0.5)
    assert sampler.run(20, 20, chains=1, seed=1).model_error == pytest.approx(
        np.sqrt(1 / 12 - 1 / 100)
    )


@pytest.mark.parametrize(
    ("steps", "stale"),
    [
        ((DrawFactors, UpdateRows, DrawLoadings), "factors"),
        ((UpdateRows, DrawFactors, DrawIndicators), "tau"),
        ((DrawFactors, DrawColumnProbabilities, DrawIndicators, UpdateRows), "loadings"),
    ],
)
def test_a_sweep_refuses_a_step_that_needs_what_is_stale(steps, stale):
    context = context_of(Prior(), np.random.default_rng(1).standard_normal((12, 7)), 1)
    with pytest.raises(ValueError, match=f"needs the {stale}"):
        Sweep(context, [step(context) for step in steps])


@pytest.mark.parametrize("n_variables", [40, 80, 800])
def test_the_variances_prior_is_not_too_small_for_many_variables(n_variables):
    simulated = sbfa.simulate(80, n_variables, 3, density=0.3, seed=1)
    sampler = sbfa.Sampler(simulated.data, standardize=False)
    prior_means = Target.of(sampler._data, sampler._settings).variance_scales / 1.5
    assert 0.9 < prior_means.mean() < 1.3


def test_a_start_is_changed_only_where_its_zeros_do_not_fix_the_rotation():
    """Dense loadings have hardly any variable that loads on one factor alone."""
    simulated = sbfa.simulate(50, 30, 6, density=0.9, seed=1)
    settings, dense = sbfa.Sampler(simulated.data)._settings, simulated.loadings.to_numpy()[::-1]
    assert (admissible(dense.copy(), settings) == dense).all()
    full = admissible(dense + 0.01, settings) != 0
    assert can_be_peeled(full)
    assert (~full).sum() == 6 * 5 // 2
