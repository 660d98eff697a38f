"""`sample_prior` against rejection sampling, and the Heywood prior against its formula."""

import numpy as np
import pytest
from monte_carlo import assert_within_limit, z_score
from plain_model import Prior, passes_counting_rule

import sbfa
from sbfa._sampling.target import Target

DRAWS, REFERENCE_DRAWS = 4000, 40_000


def compare_shares(name, share, count, events):
    pooled = (share * count + events.sum()) / (count + len(events))
    variance = pooled * (1 - pooled) * (1 / count + 1 / len(events))
    return {name: z_score(share - events.mean(), variance)}


@pytest.mark.parametrize(
    "prior",
    [
        Prior(),
        Prior(n_variables=9, max_factors=4, max_spurious=3, a0=0.6, b0=0.6),
        Prior(n_variables=9, max_factors=3, max_spurious=2, leader_rule="glt-ts", a0=1, b0=3),
        Prior(n_variables=4, max_factors=1, leader_rule="glt-ts"),
        Prior(
            n_variables=9,
            max_factors=4,
            a0=0.6,
            b0=0.6,
            factor_price=1.0,
            first_price=0.5,
            waived=1.0,
            loading_price=0.3,
        ),
        Prior(
            n_variables=9, max_factors=4, a0=0.6, b0=0.6, leader_rule="any-order", loading_price=0.5
        ),
        Prior(7, 3, 3, "any-order", 2, 5, poisson_count=True),
        Prior(7, 3, 3, "any-order", 2, 5, poisson_count=True, correlated=True),
        Prior(7, 3, 2, "distinct", poisson_count=True),
        Prior(9, 4, leader_rule="any-order", factor_price=1.0, first_price=1.0, waived=1.0),
        Prior(
            a0=0.6,
            b0=0.6,
            leader_rule="any-order",
            factor_price=0.5,
            correlated=True,
            cross_price=0.4,
        ),
    ],
)
def test_sample_prior_agrees_with_rejection_sampling(prior):
    prices = (prior.factor_price, prior.first_price, prior.cross_price, prior.loading_price)
    sample = sbfa.sample_prior(
        prior.n_variables,
        max_factors=prior.max_factors,
        max_spurious=prior.max_spurious,
        sparsity=sbfa.SparsityPrior(a0=prior.a0, b0=prior.b0),
        leader_rule=prior.leader_rule,
        slab=sbfa.AdaptiveSlab(1, 1, *prices * (not prior.poisson_count)),
        n_obs=30 if prior.waived else None,
        correlated=prior.correlated,
        draws=DRAWS,
        seed=1,
    )
    patterns, _ = prior.patterns(REFERENCE_DRAWS, np.random.default_rng(2))
    n_columns, identified = patterns.any(axis=1).sum(axis=1), passes_counting_rule(patterns)
    scores = compare_shares("identified", sample.identified_share, DRAWS, identified)
    for count in range(prior.max_factors + 1):
        share = sample.n_factors_probability_unscreened[count]
        scores |= compare_shares(f"{count} columns", share, DRAWS, n_columns == count)
        share, used = sample.n_factors_probability[count], DRAWS * sample.identified_share
        scores |= compare_shares(f"{count} factors", share, used, n_columns[identified] == count)
    assert_within_limit(scores)


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("n_variables", [5, 22, 135])
def test_the_default_prior_gives_no_factor_a_fair_chance_whatever_the_rows(n_variables, correlated):
    few, many = (
        sbfa.sample_prior(n_variables, correlated=correlated, n_obs=n_obs, draws=4000, seed=1)
        for n_obs in (30, 3000)
    )
    assert few.n_factors_probability.equals(many.n_factors_probability)
    # Cutting the patterns that are not identified can only raise the Poisson's 1 / e.
    margin = 4.5 * 0.5 / np.sqrt(4000 * few.identified_share)
    assert np.exp(-1) - margin < few.n_factors_probability[0] < 0.5 + margin


@pytest.mark.parametrize(("n_obs", "n_variables"), [(40, 6), (8, 15)])
def test_the_heywood_prior_has_the_papers_scales(n_obs, n_variables):
    values = sbfa.simulate(n_obs, n_variables, 2, seed=1).data.to_numpy()
    prior = sbfa.HeywoodPrior(shape=3, nu=2)
    sampler = sbfa.Sampler(values, slab=sbfa.HierarchicalSlab(), pairs=False, variances=prior)
    standardised = (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)
    products = standardised.T @ standardised
    precision = (2 + n_obs / 2) * np.linalg.inv(2 * np.eye(n_variables) + products / 2)
    scales = Target.of(sampler._data, sampler._settings).variance_scales
    np.testing.assert_allclose(scales, (3 - 1) / np.diag(precision))
