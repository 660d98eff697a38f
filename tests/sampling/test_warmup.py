"""What warm-up tunes and searches for, and how an automatic run ends."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from sampling.runs import assert_same_draws, example, short_fit, unconverged
from storage.saved_files import after_each_save, save_after_each_segment

import sbfa
from sbfa._results.matching import aligned
from sbfa._sampling.chains import Stage
from sbfa._sampling.run import Plan
from sbfa._sampling.running.driver import drive
from sbfa._sampling.search.jumps import Search
from sbfa._sampling.search.sparse_rotation import sparse_rotation
from sbfa._sampling.stages import cost, rounds
from sbfa._sampling.stages.schedule import begin
from sbfa._sampling.stages.tempering import first_ladder, tune_ladder
from sbfa._sampling.target import Target
from sbfa._storage.files import read_run


def largest_error(truth, found):
    order, signs = aligned(truth, found)
    return np.abs(truth - found[:, order] * signs).max()


@pytest.mark.parametrize("seed", range(3))
def test_the_sparse_rotation_undoes_a_random_one(seed):
    truth, rng = sbfa.simulate(1, 60, 6, seed=seed).loadings.to_numpy(), np.random.default_rng(1)
    mixed = truth @ np.linalg.qr(rng.standard_normal((6, 6)))[0]
    assert largest_error(truth, mixed) > 0.5
    assert largest_error(truth, sparse_rotation(mixed, 0.16, rng)) < 0.05


@unconverged
@pytest.mark.slow
def test_every_chain_finds_the_sparse_rotation_of_dense_loadings():
    truth = sbfa.simulate(400, 60, 10, seed=1)
    fit = sbfa.Sampler(truth.data).run(100, seed=1)
    assert fit.n_factors == 10
    assert len(fit.modes) == 1
    # A wrong rotation turns loadings of 0 and 1 into ones near 0.7.
    spread = truth.data.std().to_numpy()[:, None]
    assert largest_error(truth.loadings.to_numpy(), fit.loadings.to_numpy() * spread) < 0.4


def search_of(scores, points="abcd"):
    return Search(tuple(points), np.array(scores, dtype=float), gap=10)


def test_a_search_goes_back_only_from_a_clearly_worse_place():
    search = search_of([0, -50, -50, -50]).after(search_of([-5, 3, -60, -40], "ABCD"))
    assert search.points == ("a", "B", "c", "D")
    assert search.scores.tolist() == [0, 3, -50, -40]
    tied = search_of([0, 0, -1, 0]).after(search_of([-3, -2, -4, -20], "ABCD"))
    assert tied.points == ("A", "B", "C", "d")


def test_lagging_chains_join_only_a_mode_that_two_have_found():
    assert search_of([0, -50, -3, -50]).final_points() == list("aacc")
    assert search_of([0, -50, -30, -50]).final_points() == list("abcd")


def test_a_search_ends_only_after_rounds_without_a_better_mode():
    level, higher = search_of([0, 0, 0, 0]), search_of([50, 50, 50, 50])
    assert level.after(level).after(level).is_settled
    assert not level.after(level).after(higher).is_settled
    assert not replace(search_of([0, -50, -50, -50]), idle_rounds=10).is_settled


@unconverged
def test_a_search_fits_in_the_warmup_and_resumes_exactly(monkeypatch, tmp_path):
    monkeypatch.setattr(Search, "lagging", property(lambda self: self.scores < self.scores.max()))
    monkeypatch.setattr("sbfa._sampling.stages.rounds.worth_scoring", lambda **_: True)
    path, copies = tmp_path / "run.sbfa", []
    sampler, plan = sbfa.Sampler(example()), {"draws": 50, "warmup": 1400, "chains": 2, "seed": 1}

    def copy_if_searching(_):
        if read_run(path).search is not None:
            copies.append(path.read_bytes())

    with monkeypatch.context() as patch:
        save_after_each_segment(patch, 150)
        after_each_save(patch, copy_if_searching)
        fit = sampler.run(**plan, checkpoint=path)
    assert fit._sample.warmup == 1400
    path.write_bytes(copies[1])
    assert_same_draws(sbfa.resume(path), fit)


@unconverged
@pytest.mark.slow
def test_the_weight_makes_most_draws_identified_where_few_would_be():
    data = sbfa.simulate(40, 60, 2, seed=1).data
    shares = {
        moves: sbfa.Sampler(data, moves=moves, slab=sbfa.GaussianSlab(0.5))
        .run(500, 1000, seed=1)
        .identified_share
        for moves in ("paper", "default")
    }
    assert shares["paper"] < 0.25
    assert shares["default"] >= 0.5


def test_easy_data_converge_without_tempering():
    fit = sbfa.Sampler(sbfa.simulate(300, 12, 2, seed=1).data).run(seed=1)
    assert fit.converged
    assert fit.n_factors == 2
    assert "swap" not in fit.acceptance


def test_an_automatic_run_spends_its_budget_unless_that_is_hopeless(monkeypatch):
    monkeypatch.setattr(cost, "BUDGET", 1.0)
    sampler = sbfa.Sampler(example(), tempering=False)
    data, plan = sampler._data, Plan(None, 100, 2, None, seed=1)
    run = begin(data, Target.of(data, sampler._settings), plan)

    def share_spent(shortfall):
        verdict = SimpleNamespace(converged=False, modes=((0, 1),), shortfall=shortfall)
        return cost.spent_share(drive(run, judge=lambda _: verdict, jobs=1))

    assert 0.7 < share_spent(2) < 1.3
    assert 0.1 < share_spent(30) < 0.3
    assert 0.025 < share_spent(1000) < 0.1


def test_an_automatic_run_that_gives_up_warns(monkeypatch):
    monkeypatch.setattr(cost, "BUDGET", 0.2)
    monkeypatch.setattr("sbfa._results.convergence.verdict._LEAST_ESS", 10**9)
    with pytest.warns(sbfa.ConvergenceWarning, match=r"effective draws"):
        sbfa.Sampler(example()).run(seed=1)


@pytest.mark.parametrize(
    ("given", "efforts", "made"),
    [
        (None, [0.1, 0.1], 250),
        (600, [0.1] * 4, 600),
        (None, [1, 0.1, 0.1], 450),
        (None, [0.1, 0.6, 0.1, 0.6], 600),
    ],
)
def test_two_easy_tunings_in_a_row_end_an_automatic_warmup(monkeypatch, given, efforts, made):
    tuned = iter(efforts)
    monkeypatch.setattr("sbfa._sampling.stages.uncorrelated.tune_effort", lambda *_: next(tuned))
    sampler = sbfa.Sampler(example())
    data, plan = sampler._data, Plan(None, given, 2, None, seed=1)
    run = begin(data, Target.of(data, sampler._settings), plan)
    verdict = SimpleNamespace(converged=True, modes=((0, 1),), shortfall=1)
    assert drive(run, judge=lambda _: verdict, jobs=1).warmup == made


@unconverged
@pytest.mark.parametrize(
    ("effort", "lags", "searches"), [(1, True, True), (4, False, True), (1, False, False)]
)
def test_a_search_needs_lagging_or_slow_chains(monkeypatch, effort, lags, searches):
    monkeypatch.setattr(Search, "lagging", property(lambda _: np.array([False, lags])))
    monkeypatch.setattr(rounds, "worth_scoring", lambda **_: True)
    run = short_fit("default")._run
    run = replace(run, plan=replace(run.plan, warmup=None))
    stages = [replace(run.stage, kind="tune", effort=effort), run.stage]
    assert (rounds.after_survey(run, run.sample(), stages).stage.kind == "search") == searches


@unconverged
def test_a_run_with_a_weight_on_two_loadings_goes_on_under_it(tmp_path):
    """Release 0.2.0 saved such runs."""
    run = short_fit("default")._run
    shares = []
    for weight in (1e-6, 100):
        path = tmp_path / f"{weight}.sbfa"
        sbfa.Posterior(replace(run, stage=replace(run.stage, doublet_weight=weight))).save(path)
        sample = sbfa.load(path).extend(300)._sample
        assert sample.two_loading_weight == weight
        shares.append((sample.draws.n_columns_of_two.reshape(2, -1)[:, -200:] > 0).mean())
    assert shares[0] < 0.05 < shares[1]


def test_only_long_data_get_a_bonus_on_the_ladder():
    sizes, bonuses = first_ladder(240, 73, 300)
    assert (sizes[0], sizes[-1], max(bonuses)) == (240, 80, 0)
    sizes, bonuses = first_ladder(5000, 25, 150)
    assert (sizes[0], sizes[-1], bonuses[0], bonuses[-1]) == (5000, 3500, 0, 1.2)


def test_tuning_puts_rungs_where_swaps_are_rare():
    stage = Stage("ladder", 1, (900, 600, 300), bonuses=(0, 0.5, 1))
    sizes, bonuses = tune_ladder(stage, np.array([0.02, 0.9]))
    assert (sizes[0], sizes[-1], bonuses[0], bonuses[-1]) == (900, 300, 0, 1)
    assert len(sizes) > 3
    assert min(sizes[:-1]) > 600


def test_rungs_that_cannot_drop_rows_get_a_bonus_instead():
    sizes, bonuses = first_ladder(40, 100, 300, fewest=40)
    assert (set(sizes), bonuses[0], bonuses[-1]) == ({40}, 0, 1.2)


@unconverged
@pytest.mark.parametrize("warmup", [0, 1, 5, 19])
def test_tempering_that_was_asked_for_runs_after_any_warmup(warmup):
    fit = sbfa.Sampler(example(), tempering=True).run(20, warmup, chains=1, seed=1)
    assert len(fit._sample.ladder) > 1
    assert fit._sample.warmup == warmup
