import numpy as np
import pytest

from sbfa._model.draws.mixing import mean_ess, rhat_and_ess, tail_ess


@pytest.mark.parametrize("length", [9, 30, 501])
@pytest.mark.parametrize("memory", [-0.5, 0, 0.99])
@pytest.mark.parametrize("whole", [False, True])
def test_the_figures_are_those_of_arviz(length, memory, whole):
    stats = pytest.importorskip("arviz_stats.base").array_stats
    trace = np.random.default_rng(length).normal(size=(3, length))
    for step in range(1, length):
        trace[:, step] += memory * trace[:, step - 1]
    trace = trace.round() if whole else trace
    assert rhat_and_ess(trace) == pytest.approx(np.array([stats.rhat(trace), stats.ess(trace)]))
    assert mean_ess(trace) == pytest.approx(stats.ess(trace, method="mean"))
    assert tail_ess(trace) == pytest.approx(stats.ess(trace, method="tail", prob=(0.05, 0.95)))


def test_chains_that_never_move_have_mixed_only_if_they_agree():
    assert rhat_and_ess(np.full((2, 50), 3)) == (1, 100)
    assert rhat_and_ess(np.repeat([[3], [4]], 50, axis=1))[0] == np.inf
