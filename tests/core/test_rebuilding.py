"""The rebuilding move gives attempts up, and learns which splits to try. Neither may bias it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from joint_harness import Case, z_scores
from monte_carlo import assert_within_limit
from plain_model import Prior
from sampling.runs import assert_same, unconverged

import sbfa
from sbfa._core.correlated.rebuild import Rebuild
from sbfa._sampling import sweeps
from sbfa._sampling.splits import Split, open_splits
from sbfa._sampling.stages import correlated, schedule

# A factor is dear and the data are weak. So with no margin most births are given up and few deaths
# are, and a wrong chance of going on pushes the count one way.
DEAR = Prior(5, 2, leader_rule="any-order", a0=1.5, b0=2, slab_shape=-2, slab_mean=0.25)
GIVING_UP = {
    "the way back": (replace(DEAR, first_price=2, correlated=True), 300),
    "the way there": (replace(DEAR, n_variables=4, max_factors=1, first_price=4), 1500),
}
MARK = Split((0, 1, 2, 3, 4, 5), (1, 1, 1, 0, 0, 0), (0, 0, 0, 1, 1, 1), 0.123)


@pytest.mark.parametrize("name", GIVING_UP)
def test_the_chance_of_going_on_enters_the_ratio(name):
    prior, replicates = GIVING_UP[name]
    case = Case(
        lambda context, _: [Rebuild(context, 2, margin=0)],
        replace(prior, correlated=True, short_weight=0.1),
        n_obs=10,
        reverses=(("factor birth", "factor death"),),
        accepts_all=False,
        replicates=replicates,
        spacing=8,
        prior_draws=20_000,
    )
    assert_within_limit(z_scores(case))


@pytest.fixture(scope="module")
def sampler():
    loadings = np.kron(np.eye(3), np.full((4, 1), 0.7))
    matrix = loadings @ [[1, 0.8, 0], [0.8, 1, 0], [0, 0, 1]] @ loadings.T
    np.fill_diagonal(matrix, 1)
    return sbfa.Sampler.from_covariance(matrix, 250, correlated=True, tempering=False)


@pytest.fixture
def tried(monkeypatch):
    """The splits of each move that is made to keep the posterior."""
    found = []

    def spy(context, attempts, greedy, splits):
        if not greedy:
            found.append(splits)
        return Rebuild(context, attempts, greedy, splits)

    monkeypatch.setattr(sweeps, "Rebuild", spy)
    return found


@pytest.fixture(scope="module")
def at_a_check(sampler):
    """An automatic run whose first draws are about to be judged."""
    run = sampler.run(100, 100, chains=2, seed=1, jobs=1)._run
    stage, plan = replace(run.stage, splits=(MARK,)), replace(run.plan, draws=None)
    return replace(run, stage=stage, plan=plan, finished=False)


def gone_on(run):
    doubt = SimpleNamespace(converged=False, modes=((0, 1),), shortfall=1.5)
    return schedule.next_stage(run, lambda _: doubt)


@unconverged
def test_a_run_of_a_given_length_keeps_the_splits_of_its_warm_up(sampler, tried, monkeypatch):
    monkeypatch.setattr(correlated, "open_splits", lambda _: (MARK,))
    fit = sampler.run(20, 60, chains=2, seed=1, jobs=1)
    assert tried[-1] == (MARK,)
    monkeypatch.setattr(correlated, "open_splits", lambda _: pytest.fail("They were renewed."))
    tried.clear()
    fit.extend(20, jobs=1)
    assert set(tried) == {(MARK,)}


@unconverged
def test_a_run_that_goes_on_renews_them_from_all_its_draws(at_a_check, monkeypatch):
    seen, renewed = [], (MARK._replace(correlation=0.9),)
    monkeypatch.setattr(correlated, "open_splits", lambda draws: seen.append(draws) or renewed)
    longer = gone_on(at_a_check)
    assert_same(tuple(seen), (at_a_check.sample().draws,))
    # Nothing else changes, so the chains go on with a move that keeps the same posterior.
    assert_same(longer.stage, replace(at_a_check.stage, splits=renewed, length=longer.stage.length))
    assert_same(longer.chains, at_a_check.chains)
    assert_same(longer.records, at_a_check.records)
    # Renewals must grow rare, or the chains could follow their own past for ever.
    assert longer.stage.length >= 1.1 * at_a_check.stage.length


@unconverged
def test_draws_that_agree_leave_the_splits_as_they_were(at_a_check, monkeypatch):
    monkeypatch.setattr(correlated, "open_splits", lambda _: ())
    assert gone_on(at_a_check).stage.splits == (MARK,)


def test_splits_learned_from_other_data_keep_the_joint_distribution():
    """A renewal may hand the move any splits at all, so they need not suit the state."""
    prior = replace(DEAR, n_variables=7, correlated=True, short_weight=0.1, pairs=True)
    rows = sbfa.simulate(15, 7, 2, density=0.7, seed=1).data
    with pytest.warns(sbfa.ConvergenceWarning):
        fit = sbfa.Sampler(rows, correlated=True).run(300, 20, chains=1, seed=1, jobs=1)
    splits = open_splits(fit._sample.draws)
    assert splits
    case = Case(
        lambda context, _: [Rebuild(context, 2, splits=splits)],
        prior,
        n_obs=20,
        reverses=(("factor split", "factor merge"),),
        replicates=300,
        prior_draws=10_000,
    )
    assert_within_limit(z_scores(case))
