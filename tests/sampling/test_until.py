"""A run that is to settle a level stops for that level, and says what it has left open."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import sbfa
from sbfa._results.convergence import level, verdict
from sbfa._results.convergence.agreement import Problem
from sbfa._results.levels import find_levels

LOADINGS = np.kron(np.eye(3), np.full((5, 1), 0.75))
MATRIX = np.maximum(LOADINGS @ (0.2 + 0.8 * np.eye(3)) @ LOADINGS.T, np.eye(15))


@pytest.fixture
def restless_narrow_factors(monkeypatch):
    monkeypatch.setattr(verdict, "_poor_mixing", lambda _: [Problem("They wander.", 1e6)])


def test_it_stops_for_the_level_and_warns_only_who_reads_the_narrow_factors(
    restless_narrow_factors,
):
    with warnings.catch_warnings(action="error"):
        fit = sbfa.explore(MATRIX, n_obs=800, seed=1)
        assert fit.converged
        assert fit.broad.loadings.shape == (15, 3)
        str(fit.summary())
    with pytest.warns(sbfa.ConvergenceWarning, match='until="narrow"'):
        assert fit.loadings.shape == (15, 3)


def test_until_narrow_and_the_sampler_keep_the_full_standard(restless_narrow_factors):
    runs = [
        lambda **plan: sbfa.explore(MATRIX, n_obs=800, until="narrow", **plan),
        sbfa.Sampler.from_covariance(MATRIX, 800, correlated=True, model_error="learn").run,
    ]
    for run in runs:
        with pytest.warns(sbfa.ConvergenceWarning, match="They wander"):
            assert not run(draws=100, warmup=60, seed=1).converged


@pytest.fixture(scope="module")
def sample():
    return sbfa.explore(MATRIX, n_obs=800, seed=1)._sample


def test_one_stuck_chain_unsettles_the_count_unless_that_was_given(sample, monkeypatch):
    levels = find_levels(sample)
    by_half = levels.by_half.copy()
    by_half[0] = np.roll(by_half[0], 1, axis=1)
    monkeypatch.setattr(verdict, "find_levels", lambda _: replace(levels, by_half=by_half))
    found = verdict.assess(sample)
    assert "broad factors runs from" in found.problems[0]
    assert not found.count_is_settled
    assert verdict.assess(replace(sample, settings=replace(sample.settings, level=3))).converged


def test_equal_halves_do_not_hide_chains_that_keep_apart(sample):
    shares = 0.5 + 0.06 * np.array([-1, 1, -1, 1])
    by_half = np.repeat(np.c_[shares, 1 - shares][:, None], 2, axis=1)
    assert level.of_the_broad_count(replace(find_levels(sample), by_half=by_half))


def test_a_chain_without_an_identified_draw_still_has_its_say_on_the_level(sample):
    identified = np.arange(len(sample.draws)) >= len(sample.draws) // 4
    sample = replace(sample, draws=replace(sample.draws, identified=identified))
    assert verdict.assess(sample).converged
    assert not np.isnan(find_levels(sample).by_half).any()
    assert not verdict.assess_narrow(sample).converged
    none = replace(sample, draws=replace(sample.draws, identified=identified & False))
    assert not verdict.assess(none).converged


def test_a_few_late_variables_need_no_full_warmup():
    rows = np.random.default_rng(1).multivariate_normal(np.zeros(15), MATRIX, 400)
    rows[:250, 0] = np.nan
    assert sbfa.explore(rows, seed=1)._sample.warmup == 45
