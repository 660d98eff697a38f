"""Time limits, on a clock that ticks with the sweeps."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from sampling.runs import KINDS, SHORT, assert_same_draws, cut_segments, example, unconverged

import sbfa
from sbfa._api import exploring
from sbfa._output.report.methods import methods_paragraph
from sbfa._sampling.running import deadline, driver

pytestmark = unconverged
# 400 seconds of warm-up and 400 of draws.
PLAN = SHORT | {"draws": 200, "warmup": 200, "jobs": 1}


@cache
def unlimited(kind):
    return KINDS[kind]().run(**PLAN)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Each sweep of each chain takes a second."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now, perf_counter=lambda: clock.now)
    collect = driver._Driver._collect

    def tick(self, chain, state, *rest):
        clock.now += state.position - self._run.chains[chain].position
        collect(self, chain, state, *rest)

    monkeypatch.setattr(driver._Driver, "_collect", tick)
    for module in (deadline, driver):
        monkeypatch.setattr(module, "time", clock)
    cut_segments(monkeypatch, 10)
    return clock


@pytest.fixture(scope="module")
def sampler():
    return KINDS["default"]()


def test_a_limit_that_is_not_reached_changes_nothing(sampler):
    plan = PLAN | {"draws": 20}
    fit = sampler.run(**plan, time_limit=500)
    assert_same_draws(fit, sampler.run(**plan))
    assert not fit._sample.interrupted


def test_in_sampling_it_returns_the_first_draws_of_the_whole_run(sampler):
    with pytest.warns(sbfa.ConvergenceWarning, match=r"time limit after \d+ sweeps"):
        fit = sampler.run(**PLAN | {"warmup": 100}, time_limit=560)
    whole = sampler.run(**PLAN | {"warmup": 100})
    # The clock counts sweeps, which the two chains share, give or take a segment of each.
    sweeps = fit._sample.sweeps
    assert abs(sweeps - 180) <= 20
    np.testing.assert_array_equal(fit.trace["log_det"], whole.trace["log_det"][:, :sweeps])
    assert not fit._sample.rushed
    assert "time limit" in repr(fit)
    assert_same_draws(fit.extend(), whole)


@pytest.mark.parametrize(
    ("kind", "limit"),
    [("default", 1e-9), ("paper", 1e-9), ("correlated", 120), ("tempered", 300), ("missing", 300)],
)
def test_in_warmup_it_still_gives_draws_and_loses_no_progress(kind, limit, clock, tmp_path):
    sampler, path = KINDS[kind](), tmp_path / "fit"
    with pytest.warns(sbfa.ConvergenceWarning, match="cut warm-up short"):
        fit = sampler.run(**PLAN, time_limit=limit, checkpoint=path)
    assert limit <= clock.now <= limit + 50
    # Two chains share half of the time, give or take a segment of each.
    assert fit._sample.sweeps >= max(limit / 4 - 20, 1)
    assert not fit.converged
    assert "cut warm-up short" in " ".join(str(fit.summary()).split())
    assert "cut short" in methods_paragraph(fit)
    assert_same_draws(sbfa.load(path), fit)
    assert_same_draws(sbfa.resume(path), unlimited(kind))


def test_few_draws_after_a_long_warmup_leave_it_most_of_the_time(sampler):
    fit = sampler.run(**PLAN | {"draws": 20, "warmup": 1000}, time_limit=600)
    assert fit._sample.sweeps == 20
    assert fit._sample.warmup > 250


@pytest.mark.usefixtures("no_diagnostics")
@pytest.mark.parametrize("way", ["run", "resume", "extend"])
def test_limited_calls_add_up_to_the_unlimited_run(way, sampler, tmp_path):
    path = tmp_path / "fit"
    fit = sampler.run(**PLAN, time_limit=150, checkpoint=path)
    ways = {
        "run": lambda: sampler.run(**PLAN, time_limit=150, checkpoint=path),
        "resume": lambda: sbfa.resume(path, time_limit=150),
        "extend": lambda: fit.extend(time_limit=150, checkpoint=path),
    }
    for _ in range(5):
        fit = ways[way]() if fit._sample.interrupted else fit
    assert_same_draws(fit, unlimited("default"))


def test_an_automatic_run_stops_in_time(sampler, clock):
    fit = sampler.run(seed=1, chains=2, time_limit=400)
    assert 400 <= clock.now <= 430
    assert fit._sample.stopped_by == "time limit"


def test_explore_counts_the_time_that_its_choices_take(clock, monkeypatch):
    choose = exploring.exploring_sampler

    def choose_slowly(*arguments):
        sampler, clock.now = choose(*arguments), 200.0
        return sampler

    monkeypatch.setattr(exploring, "exploring_sampler", choose_slowly)
    assert sbfa.explore(example(), chains=2, seed=1, time_limit=400)._sample.rushed
    assert 400 <= clock.now <= 430


def test_the_estimator_and_sensitivity_pass_it_on(sampler, clock):
    pytest.importorskip("sklearn")
    estimator = sbfa.sklearn.SparseBayesianFA(chains=2, random_state=1, time_limit=300)
    assert estimator.fit(example()).posterior_._sample.stopped_by == "time limit"
    priors = [sbfa.GaussianSlab(1), sbfa.GaussianSlab(2)]
    assert len(sbfa.sensitivity(sampler, priors, chains=2, time_limit=100)) == 2
    assert clock.now < 600


@pytest.mark.parametrize("limit", [0, -1, np.nan, "5", True])
def test_must_be_a_positive_number(sampler, limit):
    with pytest.raises((TypeError, ValueError), match="time_limit must be"):
        sampler.run(time_limit=limit)
