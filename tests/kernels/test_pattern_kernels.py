"""Which patterns, flips and leaders are admissible, against the rules as the paper states them."""

import numpy as np
import pytest
from plain_model import Prior


def judge(kernels, prior, pattern):
    n_rows, n_columns = pattern.shape
    flips, leaders = np.zeros_like(pattern), np.zeros((n_columns + 1, n_rows), dtype=bool)
    counts, glt_ts = np.zeros(n_columns + 1, dtype=np.int32), prior.leader_rule == "glt-ts"
    sizes = (n_rows, n_columns, prior.max_spurious, glt_ts)
    allowed = kernels.call("judge_pattern", *sizes, pattern, flips, leaders, counts, returns=int)
    return allowed, flips, leaders, counts


def random_pattern(rng, n_rows, n_columns):
    """Short columns, with leaders near the lowest rows that GLT-TS allows."""
    rows, lowest = np.arange(n_rows)[:, None], np.maximum(n_rows - 2 - 2 * np.arange(n_columns), 1)
    leaders = rng.permutation(rng.integers(lowest))
    return (rows == leaders) | (rows > leaders) & (rng.random((n_rows, n_columns)) < 0.2)


@pytest.mark.parametrize("rule", ["distinct", "glt-ts"])
@pytest.mark.parametrize(("n_rows", "max_spurious"), [(6, 1), (10, 3), (13, 2)])
def test_admissible_patterns_flips_and_leaders(usual_kernels, rule, n_rows, max_spurious):
    prior = Prior(n_rows, max_spurious=max_spurious, leader_rule=rule)
    rng, verdicts = np.random.default_rng(1), []
    for _ in range(300):
        pattern = random_pattern(rng, n_rows, int(rng.integers(1, n_rows // 2 + 1)))
        allowed, flips, leaders, counts = judge(usual_kernels, prior, pattern)
        assert allowed == prior.allows(pattern)
        verdicts.append(allowed)
        if not allowed:
            continue
        flipped = pattern ^ np.eye(pattern.size, dtype=bool).reshape(-1, *pattern.shape)
        assert (flips.ravel() == prior.allows(flipped) & flipped.any(axis=1).all(axis=1)).all()
        for column, found in enumerate(leaders):
            moved = np.repeat(np.pad(pattern, [(0, 0), (0, 1)])[None], n_rows, axis=0)
            moved[:, :, column] = np.eye(n_rows)
            assert (found == prior.obeys_leader_rule(moved)).all()
            assert counts[column] == found.sum()
    assert 0.1 < np.mean(verdicts) < 0.9
