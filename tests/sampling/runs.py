"""Small runs, and the comparison of two of them."""

import dataclasses
from functools import cache
from itertools import cycle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info

import sbfa
from sbfa._sampling.running.driver import _Driver
from sbfa._sampling.running.progress import Progress

SHORT = {"draws": 120, "warmup": 120, "chains": 2, "seed": 1}
unconverged = pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")
only_draws = [unconverged, pytest.mark.usefixtures("no_diagnostics")]


def example(missing=False):
    data = sbfa.simulate(80, 8, 2, density=0.8, seed=0).data
    gaps = np.random.default_rng(0).random(data.shape) < 0.03 * missing
    return data.mask(gaps)


KINDS = {
    "default": lambda: sbfa.Sampler(example()),
    "paper": lambda: sbfa.Sampler.paper(example()),
    "tempered": lambda: sbfa.Sampler(example(), tempering=True),
    "missing": lambda: sbfa.Sampler(example(missing=True)),
    "correlated": lambda: sbfa.Sampler(example(), correlated=True, model_error="learn"),
    "ordinal": lambda: sbfa.Sampler(
        example(missing=True).round({"y1": 0}).fillna({"y8": 0}),
        ordinal=["y1"],
        tails="t",
        covariates=["y8"],
    ),
    "covariance": lambda: sbfa.Sampler.from_covariance(example().cov(), 80),
}


@cache
def short_fit(kind):
    """What a short run gives when nothing disturbs it."""
    return KINDS[kind]().run(**SHORT)


def assert_same_draws(first, second):
    """To the last bit, with the tallies, and with the states that later draws would follow from."""
    assert_same(first._sample, second._sample)
    assert_same(first._run.chains, second._run.chains)


def assert_same(first, second, place="value"):
    assert type(first) is type(second), place
    if isinstance(first, pd.Index):
        pd.testing.assert_index_equal(first, second, exact=True)
    elif isinstance(first, pd.DataFrame):
        pd.testing.assert_frame_equal(first, second, check_exact=True)
    elif isinstance(first, np.ndarray):
        np.testing.assert_array_equal(first, second, err_msg=place, strict=True)
    elif sparse.issparse(first):
        assert_same(first.toarray(), second.toarray(), place)
    elif dataclasses.is_dataclass(first):
        for field in dataclasses.fields(first):
            name = field.name
            assert_same(getattr(first, name), getattr(second, name), f"{place}.{name}")
    elif isinstance(first, dict):
        assert first.keys() == second.keys(), place
        for key in first:
            assert_same(first[key], second[key], f"{place}[{key!r}]")
    elif isinstance(first, tuple):
        for at, pair in enumerate(zip(first, second, strict=True)):
            assert_same(*pair, f"{place}[{at}]")
    else:
        assert first == second, place


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def cut_segments(monkeypatch, *lengths):
    """Make segments of these lengths in turn, in place of those that the clock suggests."""
    turns = cycle(lengths)
    monkeypatch.setattr(_Driver, "_segment_length", lambda _: next(turns))


def at_sweep(monkeypatch, sweep, action):
    """Call `action` once, when every chain has made this many sweeps, warm-up included."""
    waiting = [action]

    def show(_, run):
        if waiting and run.stage.kind != "confirm" and run.warmup + run.sweeps >= sweep:
            waiting.pop()()

    monkeypatch.setattr(Progress, "show", show)
