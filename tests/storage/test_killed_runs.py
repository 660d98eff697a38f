"""A real SIGKILL, again and again, until the run has ended."""

import itertools
import multiprocessing
import os
import signal
import sys
import warnings

import numpy as np
import pytest
from sampling.runs import KINDS, SHORT, assert_same_draws, short_fit, unconverged
from storage.saved_files import after_each_save, save_after_each_segment

import sbfa
from sbfa._storage.files import read_run

pytestmark = [unconverged, pytest.mark.skipif(sys.platform == "win32", reason="has no SIGKILL")]


def run_until_killed(kind, path, n_saves, n_calls):
    """Die `n_calls` function calls and returns after the save numbered `n_saves`."""
    saves, calls = itertools.count(1), itertools.count()

    def die_in_time(*_):
        if next(calls) == n_calls:
            os.kill(os.getpid(), signal.SIGKILL)

    patch = pytest.MonkeyPatch()
    save_after_each_segment(patch, 15)
    after_each_save(patch, lambda _: next(saves) == n_saves and sys.setprofile(die_in_time))
    with warnings.catch_warnings(action="ignore", category=sbfa.ConvergenceWarning):
        KINDS[kind]().run(**SHORT, checkpoint=path)


@pytest.mark.parametrize("kind", ["tempered", "missing"])
def test_a_run_killed_at_arbitrary_moments_ends_with_the_uninterrupted_draws(kind, path):
    # A server that has imported the package starts each life quickly.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["pytest", "pyarrow.pandas_compat", "sbfa._api.sampler", "sbfa._model.simulation"]
    )
    rng, stages = np.random.default_rng(0), set()
    for _ in range(200):
        moment = int(rng.integers(2, 5)), int(10 ** rng.uniform(1.5, 4.2))
        life = context.Process(target=run_until_killed, args=(kind, path, *moment))
        life.start()
        life.join()
        if life.exitcode != -signal.SIGKILL:
            break
        stages.add(read_run(path).stage.kind)
    assert life.exitcode == 0
    assert_same_draws(sbfa.load(path), short_fit(kind))
    assert {"sample", "ladder" if kind == "tempered" else "tune"} <= stages
    assert len(list(path.parent.iterdir())) > 1, "no kill fell in the middle of a save"
