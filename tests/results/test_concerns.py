import pytest
from results.hand_made import block_loadings, jittered, make_fit, two_modes

import sbfa

MATRICES = jittered(block_loadings(), 1000)


def test_a_good_run_does_not_warn(recwarn):
    fit = make_fit(MATRICES)
    fit._warn()
    assert fit.converged
    assert not recwarn


def test_the_warning_says_what_to_do_and_points_at_the_caller():
    with pytest.warns(sbfa.ConvergenceWarning, match="2 different modes.*tempering") as caught:
        two_modes()._warn()
    assert caught[0].filename == __file__


def test_an_interrupted_run_warns():
    with pytest.warns(sbfa.ConvergenceWarning, match="interrupted after 500 sweeps"):
        make_fit(MATRICES, interrupted=True)._warn()


def test_pressing_against_max_factors_warns_only_where_it_can_be_raised(recwarn):
    make_fit(jittered(block_loadings(6, (3, 3)), 1000), max_factors=2)._warn()
    assert not recwarn
    with pytest.warns(sbfa.ConvergenceWarning, match="Run again with max_factors=4"):
        make_fit(MATRICES, max_factors=2)._warn()
