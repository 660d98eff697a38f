"""Ctrl-C, as a real SIGINT at chosen moments."""

import multiprocessing
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from sampling.runs import (
    KINDS,
    SHORT,
    assert_same_draws,
    at_sweep,
    blas_threads,
    cut_segments,
    example,
    unconverged,
)

import sbfa
from sbfa._api import sampler as sampler_module
from sbfa._output.report.methods import methods_paragraph
from sbfa._sampling.running import driver
from sbfa._storage.archive import Writer
from sbfa._support import interrupts
from sbfa._support.blas import single_threaded_blas

pytestmark = unconverged


def press():
    signal.raise_signal(signal.SIGINT)


def press_in(monkeypatch, owner, name, times=1):
    original = getattr(owner, name)

    def interrupted(*arguments):
        for _ in range(times):
            press()
        return original(*arguments)

    monkeypatch.setattr(owner, name, interrupted)


@pytest.fixture(autouse=True)
def python_handles_sigint(monkeypatch):
    # A shell starts background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    cut_segments(monkeypatch, 10)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.fixture(scope="module")
def sampler():
    return KINDS["default"]()


@pytest.fixture(scope="module")
def whole(sampler):
    return sampler.run(**SHORT)


def test_returns_the_draws_so_far_and_can_go_on(sampler, whole, monkeypatch):
    at_sweep(monkeypatch, 160, press)
    with pytest.warns(sbfa.ConvergenceWarning, match="interrupted after 40 sweeps"):
        fit = sampler.run(**SHORT, jobs=1)
    np.testing.assert_array_equal(fit.trace["log_det"], whole.trace["log_det"][:, :40])
    assert_same_draws(fit.extend(), whole)
    assert_same_draws(fit.extend(80), whole)


def test_during_an_extension(sampler, whole, monkeypatch):
    first = sampler.run(**SHORT | {"draws": 20})
    at_sweep(monkeypatch, 170, press)
    with pytest.warns(sbfa.ConvergenceWarning, match="interrupted after 50 sweeps"):
        fit = first.extend(100, jobs=1)
    assert_same_draws(fit.extend(), whole)


def test_during_warmup_raises_and_keeps_the_checkpoint(sampler, whole, monkeypatch, tmp_path):
    at_sweep(monkeypatch, 50, press)
    with pytest.raises(KeyboardInterrupt):
        sampler.run(**SHORT, checkpoint=tmp_path / "fit")
    with pytest.raises(sbfa.SamplingError, match="resume"):
        sbfa.load(tmp_path / "fit")
    assert_same_draws(sbfa.resume(tmp_path / "fit"), whole)


@pytest.mark.usefixtures("small_budget")
def test_while_the_chains_are_judged(sampler, monkeypatch):
    cut_segments(monkeypatch, 500)
    whole = sampler.run(seed=1, chains=2, thin=1)
    press_in(monkeypatch, sampler_module, "assess")
    with pytest.warns(sbfa.ConvergenceWarning, match="interrupted"):
        fit = sampler.run(seed=1, chains=2, thin=1)
    assert_same_draws(fit.extend(), whole)


def test_after_going_back_to_warmup_keeps_the_earlier_draws_and_the_place(
    sampler, whole, monkeypatch, tmp_path
):
    original, again = driver.next_stage, replace(whole._run.stage, kind="burn")

    def warm_up_again(run, judge):
        if run.stage.kind != "sample" or run.warmup > SHORT["warmup"]:
            return original(run, judge)
        return original(replace(run, stage=again, upcoming=(again, run.stage)), judge)

    monkeypatch.setattr(driver, "next_stage", warm_up_again)
    uninterrupted = sampler.run(**SHORT)
    at_sweep(monkeypatch, 290, press)
    with pytest.warns(sbfa.ConvergenceWarning, match="interrupted after 120 sweeps"):
        fit = sampler.run(**SHORT, checkpoint=tmp_path / "fit")
    np.testing.assert_array_equal(fit.trace["log_det"], whole.trace["log_det"])
    assert_same_draws(sbfa.load(tmp_path / "fit"), fit)
    assert fit._run.resumes_from.sweeps >= 50
    assert_same_draws(fit.extend(), uninterrupted)
    assert_same_draws(sbfa.resume(tmp_path / "fit"), uninterrupted)


def test_twice_during_the_last_save(sampler, whole, monkeypatch, tmp_path):
    at_sweep(monkeypatch, 240, lambda: press_in(monkeypatch, Writer, "document", times=2))
    fit = sampler.run(**SHORT, checkpoint=tmp_path / "fit")
    np.testing.assert_array_equal(fit.trace["log_det"], whole.trace["log_det"])
    assert_same_draws(sbfa.load(tmp_path / "fit"), fit)


def test_during_the_diagnostics_keeps_the_finished_run(sampler, whole, monkeypatch):
    first = sampler.run(**SHORT | {"draws": 20})
    press_in(monkeypatch, sbfa.Posterior, "_warn")
    with pytest.warns(sbfa.ConvergenceWarning, match="kept, but unchecked"):
        assert_same_draws(sampler.run(**SHORT), whole)
    assert_same_draws(first.extend(100), whole)


def test_insisting_abandons_a_save_but_not_the_draws(sampler, whole, monkeypatch, tmp_path):
    monkeypatch.setattr(interrupts, "_SECONDS_BEFORE_INSISTING", -1)
    at_sweep(monkeypatch, 240, lambda: press_in(monkeypatch, Writer, "document"))
    fit = sampler.run(**SHORT, checkpoint=tmp_path / "fit")
    np.testing.assert_array_equal(fit.trace["log_det"], whole.trace["log_det"])
    assert list(tmp_path.iterdir()) == [tmp_path / "fit"]


def test_a_save_is_finished_and_then_raises(whole, monkeypatch, tmp_path):
    press_in(monkeypatch, Writer, "document")
    with pytest.raises(KeyboardInterrupt):
        whole.save(tmp_path / "fit")
    assert_same_draws(sbfa.load(tmp_path / "fit"), whole)


def test_is_told_wherever_the_fit_is_described(sampler, monkeypatch):
    at_sweep(monkeypatch, 160, press)
    fit = sampler.run(**SHORT)
    for describe in (repr, methods_paragraph, sbfa.Posterior.summary):
        assert "interrupted" in str(describe(fit))
    assert "interrupted" not in repr(longer := fit.extend()) + methods_paragraph(longer)


class TestTheCallersLoop:
    def test_stops_with_the_draws_so_far(self, sampler, monkeypatch):
        def analyse():
            return sampler.run(**SHORT, jobs=1)

        fits = []
        at_sweep(monkeypatch, 160, press)
        with pytest.raises(KeyboardInterrupt):
            fits.extend(analyse() for _ in range(3))
        assert [fit._sample.sweeps for fit in fits] == [40]

    def test_around_explore_stops_too(self, monkeypatch):
        fits, plan = [], SHORT | {"jobs": 1, "correlated": False}
        at_sweep(monkeypatch, 160, press)
        with pytest.raises(KeyboardInterrupt):
            fits.extend(sbfa.explore(example(), **plan) for _ in range(3))
        assert [fit._sample.interrupted for fit in fits] == [True]

    def test_is_not_a_line_entered_again(self, sampler, whole, monkeypatch):
        line, names = compile("fit = run()", "<stdin>", "exec"), {"__name__": "__main__"}
        names["run"] = partial(sampler.run, **SHORT)
        at_sweep(monkeypatch, 160, press)
        exec(line, names)
        exec(line, names)
        assert_same_draws(names["fit"], whole)

    @pytest.mark.parametrize("moment", ["sampling", "diagnostics"])
    def test_of_a_grid_search_stops_and_the_estimator_keeps_the_draws(self, moment, monkeypatch):
        pytest.importorskip("sklearn")
        estimator = sbfa.sklearn.SparseBayesianFA(draws=120, warmup=120, chains=2, random_state=1)
        if moment == "sampling":
            at_sweep(monkeypatch, 160, press)
        else:
            press_in(monkeypatch, sbfa.Posterior, "_warn")
        with pytest.raises(KeyboardInterrupt):
            estimator.fit(example())
        assert estimator.posterior_._sample.sweeps == (40 if moment == "sampling" else 120)

    def test_over_priors_stops_in_the_diagnostics(self, sampler, monkeypatch):
        press_in(monkeypatch, sbfa.Posterior, "_warn")
        with pytest.warns(sbfa.ConvergenceWarning, match="has 1 of the 2 priors"):
            sbfa.sensitivity(sampler, [sbfa.GaussianSlab(1), sbfa.GaussianSlab(2)], **SHORT)


class TestTheProcessIsLeftAsFound:
    @pytest.mark.usefixtures("two_blas_threads")
    @pytest.mark.parametrize("own_pool", [False, True])
    def test_although_a_segment_was_under_way(self, sampler, own_pool, monkeypatch):
        advance, is_dropped = driver.advance, threading.Event()
        drop_segments = driver._Driver.drop_segments

        def outlast_the_run(target, stage, state, *rest):
            with single_threaded_blas():
                if stage.kind == "sample" and state.position == 50 and not is_dropped.is_set():
                    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
                    is_dropped.wait()
                return advance(target, stage, state, *rest)

        monkeypatch.setattr(driver, "advance", outlast_the_run)
        monkeypatch.setattr(
            driver._Driver, "drop_segments", lambda self: is_dropped.set() or drop_segments(self)
        )
        with ThreadPoolExecutor(1) as pool:
            sampler.run(**SHORT, **{"executor": pool} if own_pool else {"jobs": 1})
            assert blas_threads() == {2}
        assert not [each for each in threading.enumerate() if each.name.startswith("sbfa")]

    @pytest.mark.skipif(sys.platform != "linux", reason="forks")
    @pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
    def test_and_so_is_a_forked_worker(self, sampler):
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            sampler.run(20, 0, chains=1, executor=pool)
            assert pool.submit(has_pythons_handler).result()


def has_pythons_handler():
    return signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_programs_own_handler_stays_in_charge(sampler, whole, monkeypatch):
    presses = []
    at_sweep(monkeypatch, 160, press)
    signal.signal(signal.SIGINT, lambda *_: presses.append(1))
    fit = sampler.run(**SHORT)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert presses == [1]
    assert_same_draws(fit, whole)


def test_a_run_outside_the_main_thread(sampler, whole):
    with ThreadPoolExecutor(1) as pool:
        assert_same_draws(pool.submit(sampler.run, **SHORT).result(), whole)
