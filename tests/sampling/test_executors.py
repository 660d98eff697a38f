import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from sampling.runs import (
    KINDS,
    SHORT,
    assert_same_draws,
    at_sweep,
    cut_segments,
    example,
    only_draws,
    short_fit,
)

import sbfa

pytestmark = only_draws


def test_a_thread_pool_gives_the_local_draws_and_stays_open():
    sampler = KINDS["default"]()
    with ThreadPoolExecutor(2) as pool:
        fit = sampler.run(**SHORT, executor=pool).extend(10, executor=pool)
        with pytest.raises(ValueError, match="jobs or an executor"):
            sampler.run(executor=pool, jobs=2)
    assert_same_draws(fit, sampler.run(**SHORT).extend(10))


def assert_local_table(executor):
    priors = [sbfa.GaussianSlab(), sbfa.FractionalSlab(), sbfa.SparsityPrior(1)]
    table = sbfa.sensitivity(example(), priors, **SHORT, executor=executor)
    local = sbfa.sensitivity(example(), priors, **SHORT, jobs=1)
    pd.testing.assert_frame_equal(table, local, check_exact=True)
    assert list(table.index[1:]) == ["FractionalSlab()", "SparsityPrior(loadings_per_row=1.0)"]


def test_a_process_pool_gives_the_local_draws_and_table_of_priors():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for kind, make in KINDS.items():
            assert_same_draws(make().run(**SHORT, executor=pool), short_fit(kind))
        assert_local_table(pool)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_killed_worker_costs_no_draw(monkeypatch):
    sampler = KINDS["default"]()
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        victim = pool.submit(os.getpid).result()
        cut_segments(monkeypatch, 10)
        at_sweep(monkeypatch, 150, lambda: os.kill(victim, 9))
        with pytest.warns(RuntimeWarning, match="could not go on: BrokenProcessPool"):
            fit = sampler.run(**SHORT, executor=pool)
    assert 30 <= fit._sample.sweeps < 120
    assert_same_draws(fit.extend(), sampler.run(**SHORT))


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


class TestDaskCluster:
    def test_a_client_or_its_executor_gives_the_local_draws(self, client):
        for kind, executor in (("missing", client), ("tempered", client.get_executor())):
            assert_same_draws(KINDS[kind]().run(**SHORT, executor=executor), short_fit(kind))

    def test_an_array_is_reduced_on_the_workers(self, client):
        from dask import array

        values, here = example().to_numpy(), os.getpid()

        def away_from_here(block):
            assert os.getpid() != here
            return block

        spread = array.from_array(values, chunks=(16, 8)).map_blocks(
            away_from_here, meta=values[:0]
        )
        data = sbfa.Sampler(spread)._data
        assert data.observations is None
        np.testing.assert_allclose(data.root.T @ data.root / 79, np.corrcoef(values.T), atol=1e-12)

    def test_sensitivity_gives_the_local_table(self, client):
        assert_local_table(client)

    @pytest.mark.slow
    def test_a_worker_killed_in_mid_run_changes_no_draw(self, client, monkeypatch):
        sampler, lengths = KINDS["default"](), SHORT | {"draws": 3000, "chains": 4}
        local = sampler.run(**lengths)
        client.cluster.scale(2)
        client.wait_for_workers(2)
        victim = next(iter(client.run(os.getpid).values()))
        cut_segments(monkeypatch, 500)
        at_sweep(monkeypatch, 600, lambda: os.kill(victim, 9))
        assert_same_draws(sampler.run(**lengths, executor=client), local)
        assert victim not in client.run(os.getpid, on_error="ignore").values()
