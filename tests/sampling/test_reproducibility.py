from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sampling.runs import (
    KINDS,
    SHORT,
    assert_same_draws,
    blas_threads,
    cut_segments,
    example,
    only_draws,
)

import sbfa
from sbfa._sampling import run
from sbfa._sampling.running import driver
from sbfa._support.blas import single_threaded_blas

pytestmark = only_draws


@pytest.mark.parametrize("kind", KINDS)
def test_neither_jobs_nor_segments_change_a_draw(kind, monkeypatch):
    sampler = KINDS[kind]()
    cut_segments(monkeypatch, 10**6)
    whole = sampler.run(**SHORT, jobs=1)
    cut_segments(monkeypatch, 1, 2, 37, 1, 11)
    assert_same_draws(sampler.run(**SHORT, jobs=3), whole)


@pytest.mark.usefixtures("small_budget")
def test_an_automatic_run_does_not_depend_on_segments(monkeypatch):
    sampler = KINDS["default"]()
    timed = sampler.run(seed=1, chains=2, jobs=1)
    cut_segments(monkeypatch, 333, 90)
    assert_same_draws(sampler.run(seed=1, chains=2, jobs=2), timed)


def test_seeds_and_chains_differ():
    sampler = KINDS["default"]()
    traces = [sampler.run(**SHORT | {"seed": seed}).trace["log_det"] for seed in (1, 2, None, None)]
    assert len(np.unique(np.concatenate(traces)[:, -1])) == 8


def test_an_unseeded_run_can_be_repeated_from_its_seed():
    sampler = KINDS["default"]()
    fit = sampler.run(**SHORT | {"seed": None})
    assert_same_draws(sampler.run(**SHORT | {"seed": fit._sample.seed}), fit)


@pytest.mark.parametrize(("kind", "thin"), [*((kind, None) for kind in KINDS), ("default", 7)])
def test_extending_equals_a_longer_run(kind, thin):
    sampler = KINDS[kind]()
    first = sampler.run(**SHORT, thin=thin)
    longer = sampler.run(**SHORT | {"draws": 200}, thin=thin)
    assert_same_draws(first.extend(31).extend(49), longer)
    assert_same_draws(first, sampler.run(**SHORT, thin=thin))


def test_automatic_thinning_keeps_the_draws_of_a_fixed_one(monkeypatch):
    monkeypatch.setattr(run, "_MOST_STORED", 100)
    cut_segments(monkeypatch, 13, 170, 50)
    sampler = KINDS["default"]()
    thinned = sampler.run(**SHORT).extend(381)
    assert thinned._sample.thin == 8
    assert_same_draws(thinned, sampler.run(**SHORT | {"draws": 501}, thin=8))


@pytest.mark.usefixtures("small_budget")
def test_extending_an_automatic_run_adds_just_what_was_asked():
    fit = KINDS["default"]().run(seed=1, chains=2)
    before, after = fit.trace["log_det"], fit.extend(10).trace["log_det"]
    assert after.shape[1] == before.shape[1] + 10
    np.testing.assert_array_equal(after[:, :-10], before)


@pytest.mark.usefixtures("two_blas_threads")
class TestBlas:
    def test_is_held_to_one_thread_and_restored(self, monkeypatch):
        seen, advance = set(), driver.advance
        monkeypatch.setattr(
            driver, "advance", lambda *given: seen.update(blas_threads()) or advance(*given)
        )
        sbfa.Sampler(example()).run(20, 0, seed=1, jobs=2)
        assert (seen, blas_threads()) == ({1}, {2})

    def test_is_restored_after_an_error(self, monkeypatch):
        monkeypatch.setattr(driver, "advance", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            sbfa.Sampler(example()).run(**SHORT)
        assert blas_threads() == {2}

    def test_is_held_until_the_last_of_two_overlapping_runs_ends(self):
        first, second = single_threaded_blas(), single_threaded_blas()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert blas_threads() == {1}
        assert blas_threads() == {2}

    def test_is_restored_by_another_thread_than_set_it(self):
        second = single_threaded_blas()
        with ThreadPoolExecutor(1) as pool:
            with single_threaded_blas():
                pool.submit(second.__enter__).result()
            assert pool.submit(blas_threads).result() == {1}
            pool.submit(second.__exit__, None, None, None).result()
            assert blas_threads() == {2}
