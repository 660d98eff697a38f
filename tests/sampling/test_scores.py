"""The score of a place is its log posterior mass."""

from dataclasses import replace

import numpy as np
import pytest
from sampling.runs import example, unconverged

import sbfa
from sbfa._model.implied import Implied
from sbfa._sampling.chains import Point, advance
from sbfa._sampling.search.laplace import Laplace
from sbfa._sampling.search.scores import place_scores
from sbfa._sampling.target import Target


def test_slopes_and_curvatures_are_those_of_the_log_likelihood():
    rng, units, n_obs = np.random.default_rng(1), np.linspace(0.5, 1, 6), 50
    loadings, own = rng.standard_normal((6, 2)), rng.uniform(0.5, 1, 6)

    def implied(steps):
        """With a loading, the correlation, a log variance and the pair's log strength moved."""
        moved, variances, strength = loadings.copy(), own.copy(), 0.4 * np.exp(steps[3])
        moved[2, 1] += steps[0]
        variances[4] *= np.exp(steps[2])
        variances[[1, 4]] += strength * units[[1, 4]] ** 2
        correlations = np.eye(2) + (0.3 + steps[1]) * np.eye(2)[::-1]
        shared = np.array([-strength * units[1] * units[4]])
        return Implied(moved, variances, correlations, np.array([[1, 4]]), shared)

    def figures(root, name):
        laplace = Laplace(implied(np.zeros(4)), units, root, n_obs)
        groups = laplace.loadings(), laplace.correlations(), laplace.log_variances(own)
        places = zip((*groups, laplace.log_strengths()), [(2, 1), (1, 0), 4, 0], strict=True)
        return [getattr(group, name)[place] for group, place in places]

    def log_likelihood(root, steps):
        matrix = implied(steps).matrix()
        misfit = np.trace(np.linalg.solve(matrix, root.T @ root))
        return -n_obs / 2 * (np.linalg.slogdet(matrix)[1] + misfit)

    root, steps = rng.standard_normal((9, 6)) / 2, 1e-4 * np.eye(4)
    slopes = [(log_likelihood(root, h) - log_likelihood(root, -h)) / 2e-4 for h in steps]
    np.testing.assert_allclose(figures(root, "slope"), slopes, rtol=1e-5)
    # Fisher's curvature is the real one where the model fits exactly.
    root = np.linalg.cholesky(implied(np.zeros(4)).matrix()).T
    peak = log_likelihood(root, np.zeros(4))
    bends = [(2 * peak - log_likelihood(root, h) - log_likelihood(root, -h)) / 1e-8 for h in steps]
    np.testing.assert_allclose(figures(root, "curvature"), bends, rtol=1e-3)


@unconverged
def test_the_prior_of_the_pattern_ranks_two_rotations_that_fit_alike():
    """Columns of 60 and 31 loadings are about e^12 times as probable as those of 44 and 45.

    Schwarz's criterion, which only counts the loadings, has it the other way round.
    """
    narrow = np.repeat([[0, 0], [0.7, 0], [0, 0.7], [0.495, 0.495]], [1, 15, 16, 29], axis=0)
    matrix = narrow @ narrow.T
    np.fill_diagonal(matrix, 1)
    turned = narrow @ np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    released = {"slab": sbfa.HierarchicalSlab(), "leader_rule": "any-order", "pairs": False}
    sampler = sbfa.Sampler.from_covariance(matrix, 300_000, max_factors=6, **released)
    run = sampler.run(1, 0, chains=2, seed=1, jobs=1)._run
    target, stage = Target.of(run.data, run.settings), replace(run.stage, length=40, effort=0)
    run = replace(run, stage=stage, records=(type(run.records[0])(),) * 2)
    for at, loadings in enumerate([narrow, turned]):
        point = Point(loadings, 1 - (loadings**2).sum(axis=1), np.ones(2), np.zeros(2))
        start = run.chains[at].restarted((point,))
        run = run.with_progress(at, *advance(target, stage, start, 40, 1))
    sample = run.stage_sample()
    assert np.median(sample.draws.model_size.reshape(2, -1), axis=1).tolist() == [89, 91]
    scores = place_scores(sample, 0.5).mean(axis=1)
    assert 8 < scores[1] - scores[0] < 16


@unconverged
@pytest.mark.parametrize(
    "options",
    [
        {"slab": sbfa.GaussianSlab()},
        {"slab": sbfa.FractionalSlab(), "pairs": False},
        {"correlated": True, "model_error": "learn"},
        {"tails": "t"},
    ],
)
def test_chains_in_one_place_score_alike_under_each_model(options):
    data = sbfa.simulate(400, 9, 1, density=1, seed=0).data
    fit = sbfa.Sampler(data, max_factors=1, **options).run(60, 60, chains=2, seed=1, jobs=1)
    assert np.ptp(place_scores(fit._sample).mean(axis=1)) < 8


@unconverged
def test_wide_data_and_draws_without_factors_have_finite_scores():
    noise = np.random.default_rng(0).standard_normal((30, 600))
    for data in (noise, noise[:, :8], example(missing=True)):
        fit = sbfa.Sampler(data).run(4, 4, chains=2, seed=1, jobs=1)
        assert np.isfinite(place_scores(fit._sample)).all()
