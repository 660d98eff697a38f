"""How much each number of groups looks like the scales of an instrument. See docs/levels.md.

No likelihood tells facets from correlated scales: both have the same covariance. What tells them
apart is how instruments are made. So each count gets a score from a few traits of its groups, with
weights that a multinomial logit learned (tests/benchmarks/level_rule.py).
"""

from functools import cached_property

import numpy as np

from sbfa._results.levels.correlations import Correlations
from sbfa._results.levels.partitions import Partition
from sbfa._support.types import Floats

WEIGHTS = {
    "single": 3.64,  # there is one group, which has no modularity
    "modularity": 26.2,  # the share of partial correlation within groups, beyond chance
    "gap": 1.56,  # the log ratio of the last eigenvalue taken to the next
    "misfit": -0.89,  # the log mean square of the residual correlations within groups
    "overlap": -1.15,  # the sum of each group's squared correlation with its closest
    "unevenness": -0.57,  # of the groups' numbers of variables
}
_ALWAYS_TRIED, _SPARE_COUNTS, _MOST_TRIED = 8, 2, 50
_RIDGE = 1.0
"""Of the partial correlations. It takes out what all variables share, and adds little noise."""
_NEARLY_EVEN = 0.005
_LEAST_MISFIT_TIMES_ROWS = 0.3
_TINY = 1e-9


class Rule:
    """It rests on the observed correlations alone, so no seed or order of columns changes it."""

    def __init__(self, observed: Correlations) -> None:
        self.observed = observed
        self._partitions: dict[int, Partition] = {}

    def partition(self, count: int) -> Partition:
        if count not in self._partitions:
            observed = self.observed
            if len(observed) < min(2 * count, len(observed.is_related)):
                observed = Correlations.of(observed.units, observed.n_obs, least=2 * count)
            self._partitions[count] = Partition.into(count, observed)
        return self._partitions[count]

    @cached_property
    def counts(self) -> range:
        """Those worth a score. A scale takes two variables."""
        n_large = int((np.linalg.eigvalsh(self.observed.matrix) > 0).sum())  # Kaiser's count
        most = max(n_large + _SPARE_COUNTS, _ALWAYS_TRIED)
        return range(1, min(most, len(self.observed) // 2, _MOST_TRIED) + 1)

    @cached_property
    def scores(self) -> Floats:
        """Log probabilities of the `counts`, but for a constant."""
        return self.traits() @ np.array(list(WEIGHTS.values()))

    def traits(self) -> Floats:
        """(count, trait), in the order of `WEIGHTS`."""
        rows = [self._traits_of(count) for count in self.counts]
        return np.array([[row[name] for name in WEIGHTS] for row in rows])

    def _traits_of(self, count: int) -> dict[str, float]:
        partition, n_obs = self.partition(count), self.observed.n_obs
        groups, loadings, sizes = partition.groups, partition.loadings, partition.sizes
        together = groups[:, None] == groups
        modularity = self._surplus[together].sum()
        np.fill_diagonal(together, False)
        residuals = (self.observed.matrix - np.outer(loadings, loadings))[together]
        closest = np.abs(partition.correlations - np.eye(count)).max(axis=1)
        last, following = self._signals[count - 1 : count + 1]
        unevenness = np.log(sizes.mean()) - np.log(sizes).mean()
        return {
            "single": float(count == 1),
            "modularity": modularity,
            "gap": np.log(last / following),
            "misfit": np.log(np.mean(residuals**2) + _LEAST_MISFIT_TIMES_ROWS / n_obs),
            "overlap": (closest**2).sum(),
            "unevenness": np.sqrt(count - 1) * np.log(unevenness + _NEARLY_EVEN),
        }

    @cached_property
    def _surplus(self) -> Floats:
        """Each pair's share of all partial correlation, less what its two totals would give it."""
        precision = self.observed.precision(_RIDGE)
        links = np.abs(precision) / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
        np.fill_diagonal(links, 0)
        links /= links.sum() + _TINY
        return links - np.outer(links.sum(axis=0), links.sum(axis=0))

    @cached_property
    def _signals(self) -> Floats:
        """The eigenvalues in units of the variables' errors, the largest first."""
        errors = np.sqrt(1 - self.observed.communalities)
        matrix = (self.observed.matrix + np.eye(len(errors))) / np.outer(errors, errors)
        return np.maximum(np.linalg.eigvalsh(matrix)[::-1], _TINY)
