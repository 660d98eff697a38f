"""The ways to group scales into broad factors, and the chance of each.

No likelihood tells facets from correlated scales: both have the same covariance. What tells them
apart is how instruments are made. So each way gets a score from a few traits, with weights that a
multinomial logit learned on simulated structures (tests/benchmarks/structure.py, part "rule").
"""

import numpy as np
from scipy.special import softmax

from sbfa._support.types import Floats, Integers

WEIGHTS = {
    "none joined": 1.39,
    "all joined": -9.87,
    "unity": 22.12,  # with all joined: the lowest mean correlation of a scale with the others
    "joins": -3.48,
    "contrast": 6.09,  # correlations within groups, less those between them
    "tightness": 1.39,  # how much of the way from those between groups to 1 each join goes
    "margin": 2.53,  # the least by which a joined scale prefers its group to another
    "overlap": -1.32,  # the correlation of the two closest groups
    "unevenness": -0.66,  # of the groups' numbers of variables
    "shortness": -2.53,  # the sum of the reciprocals of those numbers
}
_LEAST_COHESION = 0.2
"""Scales that correlate less than this, on average, make no group whatever their other traits."""
_NEARLY_EVEN = 0.005
_NEARLY_ONE = 0.97


def groupings(correlations: Floats, sizes: Integers) -> tuple[Integers, Floats]:
    """The groups by (way, scale), and each way's probability. `sizes` count variables."""
    ways = ward_cuts(correlations, sizes)
    if len(ways) == 1:
        return ways, np.ones(1)
    cuts = Cuts(correlations, sizes, ways)
    scores = sum(WEIGHTS[name] * values for name, values in cuts.traits().items())
    return ways, softmax(np.where(cuts.are_cohesive(), scores, -np.inf))


def ward_cuts(correlations: Floats, sizes: Integers) -> Integers:
    """Way k has made k joins, by Ward's rule with each scale weighted by its size.

    A group has the number of its first scale.
    """
    counts = sizes.astype(float)
    costs = (1 - np.abs(correlations)) * np.outer(counts, counts) / (counts[:, None] + counts)
    np.fill_diagonal(costs, np.inf)
    ways = [np.arange(len(sizes))]
    for _ in range(len(sizes) - 1):
        first, second = sorted(divmod(int(costs.argmin()), len(sizes)))
        merged = (counts[first] + counts) * costs[first] + (counts[second] + counts) * costs[second]
        counts[first] += counts[second]
        merged = (merged - counts * costs[first, second]) / (counts[first] + counts)
        costs[first] = costs[:, first] = merged
        costs[second] = costs[:, second] = costs[first, first] = np.inf
        ways.append(np.where(ways[-1] == second, first, ways[-1]))
    return np.array(ways)


class Cuts:
    """The ways of `ward_cuts`, for two scales or more. Arrays run over the ways first.

    Only the sizes of correlations count, since a scale may be worded either way round.
    """

    def __init__(self, correlations: Floats, sizes: Integers, ways: Integers) -> None:
        self._apart = 1 - np.eye(len(sizes))
        self._holds = (ways[:, :, None] == np.arange(len(sizes))).astype(float)
        """(way, scale, group)."""
        self._links = (np.abs(correlations) * self._apart) @ self._holds
        """(way, scale, group): the sum of its correlations with the group's other scales."""
        self._blocks = self._holds.transpose(0, 2, 1) @ self._links
        """(way, group, group): the sum of all correlations between the two."""
        self._n_scales, self._n_variables = self._holds.sum(axis=1), sizes @ self._holds

    def are_cohesive(self) -> np.ndarray:
        pairs = self._n_scales * (self._n_scales - 1)
        return (np.einsum("wgg->wg", self._blocks) >= _LEAST_COHESION * pairs).all(axis=1)

    def traits(self) -> dict[str, Floats]:
        joins = np.arange(len(self._apart))
        none, every = joins == 0, joins == joins[-1]
        some = ~none & ~every
        mates = np.einsum("wsg,wg->ws", self._holds, self._n_scales) - 1
        own = (self._links * self._holds).sum(axis=2) / np.maximum(mates, 1)
        rival = (self._links * (1 - self._holds) / np.maximum(self._n_scales, 1)[:, None]).max(2)
        # A group of k scales took k - 1 joins, which its scales share.
        within = (own * mates / (mates + 1)).sum(axis=1) / np.maximum(joins, 1)
        between, closest = self._between()
        return {
            "none joined": none * 1.0,
            "all joined": every * 1.0,
            "unity": every * own.min(axis=1),
            "joins": np.sqrt(joins),
            "contrast": some * np.sqrt(joins) * (within - between),
            "tightness": some * joins * (within - between) / (1 - np.minimum(between, _NEARLY_ONE)),
            "margin": some * np.where(mates > 0, own - rival, 1).min(axis=1),
            "overlap": np.arctanh(np.minimum(closest, _NEARLY_ONE)),
            "unevenness": np.sqrt(joins[::-1]) * np.log(self._unevenness() + _NEARLY_EVEN),
            "shortness": ((self._n_variables > 0) / np.maximum(self._n_variables, 1)).sum(axis=1),
        }

    def _between(self) -> tuple[Floats, Floats]:
        """The mean correlation across groups, and that of the two closest groups."""
        pairs = self._n_scales[:, :, None] * self._n_scales[:, None] * self._apart
        sums = self._blocks * self._apart
        mean = sums.sum(axis=(1, 2)) / np.maximum(pairs.sum(axis=(1, 2)), 1)
        return mean, (sums / np.maximum(pairs, 1)).max(axis=(1, 2))

    def _unevenness(self) -> Floats:
        """The log ratio of the arithmetic to the geometric mean of the groups' sizes."""
        n_groups = np.count_nonzero(self._n_variables, axis=1)
        logs = np.log(np.maximum(self._n_variables, 1)).sum(axis=1)
        return np.log(self._n_variables.sum(axis=1) / n_groups) - logs / n_groups
