"""Modes are named where chains really keep apart, and nowhere else."""

from dataclasses import replace

import numpy as np
from results.hand_made import (
    block_loadings,
    jittered,
    make_fit,
    mixture,
    with_column,
    with_draws,
)

TWO = block_loadings(18)
CROSSED = TWO.copy()
CROSSED[:4, 1] = 0.5


def test_a_loading_that_keeps_chains_apart_makes_modes():
    assert len(make_fit(jittered(TWO, 200) + jittered(CROSSED, 200)).modes) == 2


def test_chains_that_favour_different_rare_factors_share_a_mode():
    first, second = (with_column(TWO, dict.fromkeys(range(at, at + 3), 0.7)) for at in (8, 11))
    chains = mixture((first, 130), (second, 70)) + mixture((first, 70), (second, 130))
    assert len(make_fit(chains).modes) == 1


def test_a_gap_within_monte_carlo_error_is_no_mode():
    """Each chain changes sides a few times, and one happens to stay longer on each."""
    sides = np.repeat([[0, 0, 1, 0, 0], [1, 1, 0, 1, 1]], 40)
    fit = make_fit([jittered((TWO, CROSSED)[side], 1, at)[0] for at, side in enumerate(sides)])
    assert not fit.converged
    assert len(fit.modes) == 1


def test_chains_with_few_identified_draws_are_not_averaged_across_modes():
    bridged = with_column(CROSSED, {16: 0.3, 17: 0.3})
    fit = make_fit(jittered(TWO, 200) + mixture((CROSSED, 10), (bridged, 190)))
    assert fit.modes["chains"].tolist() == [(0,), (1,)]
    assert fit.model_size == 8


def test_a_mode_without_identified_draws_does_not_hide_the_answer():
    fit = make_fit(jittered(with_column(CROSSED, {16: 0.3, 17: 0.3}), 200) + jittered(TWO, 200))
    draws = fit._sample.draws
    likelier = replace(draws, log_likelihood=draws.log_likelihood + 1000 * ~draws.identified)
    assert with_draws(fit, likelier).modes["chains"].tolist() == [(1,), (0,)]
