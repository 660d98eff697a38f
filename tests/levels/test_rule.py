"""The score that picks the broad level, on structures that its weights have not seen."""

import numpy as np
import pytest
from benchmarks.known_levels import structures
from scipy.cluster.hierarchy import cut_tree, linkage

from sbfa._results.levels.grouping import groupings, ward_cuts
from sbfa._results.levels.scales import Scales


def test_cuts_are_those_of_wards_rule_on_the_variables():
    rng = np.random.default_rng(0)
    points, sizes = rng.random((9, 6)), rng.integers(1, 8, 9)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    theirs = cut_tree(linkage(np.repeat(points, sizes, axis=0), "ward"), range(9, 1, -1)).T
    for way, expected in zip(ward_cuts(points @ points.T, sizes), theirs, strict=False):
        ours = np.repeat(way, sizes)
        assert ((ours[:, None] == ours) == (expected[:, None] == expected)).all()


def test_the_chances_are_those_of_being_right():
    """The weights fall out of step if a trait or the simulation changes, and they do not."""
    claimed, right = [], []
    for _, structure in structures(400, seed=3):
        root = structure.loadings @ np.linalg.cholesky(structure.correlations)
        scales = Scales.of(structure.loadings, root)
        chances = groupings(scales.correlations, scales.sizes)[1]
        claimed.append(chances.max())
        right.append(len(scales) - chances.argmax() == structure.key.max() + 1)
    error = np.std(np.subtract(right, claimed)) / np.sqrt(len(right))
    assert np.mean(right) == pytest.approx(np.mean(claimed), abs=4 * error)
    # Joining none, or any fixed cut, is right about half of the time.
    assert np.mean(right) > 0.75
