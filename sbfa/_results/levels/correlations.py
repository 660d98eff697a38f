"""The observed correlations among the variables from which groups are made."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from sbfa._support.types import Flags, Floats, Integers

_FALSE_ALARMS = 0.002
"""The chance that a variable of pure noise passes for a related one, by each of two tests."""
_MOST_VARIABLES, _FEWEST_VARIABLES = 500, 3
_MOST_FOR_SINGLE_LINKS = 5000
"""The second test takes a time that grows with the square of the variables."""
_RIDGE_PER_VARIABLE_AND_ROW = 0.5
_COMMUNALITIES = (0.02, 0.95)


@dataclass(frozen=True, eq=False)
class Correlations:
    """Arrays may have a leading axis of replicates."""

    units: Floats
    """(row, variable): its cross-products are the correlations of all variables."""
    n_obs: int
    is_related: Flags
    """Whether a variable's correlations are more than chance would give."""
    core: Integers
    """The variables of `matrix`: the related ones, or an even choice of them if they are many."""

    @staticmethod
    def of(root: Floats, n_obs: int, least: int = _FEWEST_VARIABLES) -> "Correlations":
        """The core has `least` variables, if there are so many, even where fewer are related."""
        units = root / np.linalg.norm(root, axis=0)
        n_others = units.shape[1] - 1
        squares = np.einsum("rv,rv->v", units, units @ units.T @ units) - 1
        is_related = n_obs * squares > chdtri(n_others, _FALSE_ALARMS)
        retried = np.flatnonzero(~is_related & (n_others <= _MOST_FOR_SINGLE_LINKS))
        for first in range(0, len(retried), 256):
            doubtful = retried[first : first + 256]
            links = units[:, doubtful].T @ units
            links[np.arange(len(doubtful)), doubtful] = 0
            closest = np.maximum(links.max(axis=1), -links.min(axis=1)) ** 2
            is_related[doubtful] = n_obs * closest > chdtri(1, _FALSE_ALARMS / n_others)
        ranked = np.lexsort((-squares, ~is_related))[: max(int(is_related.sum()), least)]
        places = np.linspace(0, len(ranked) - 1, min(len(ranked), max(_MOST_VARIABLES, least)))
        return Correlations(units, n_obs, is_related, ranked[places.round().astype(np.int64)])

    @staticmethod
    def stacked(each: Sequence["Correlations"]) -> "Correlations":
        """Of replicates whose cores are equally large."""
        parts = zip(*((one.units, one.is_related, one.core) for one in each), strict=True)
        units, is_related, core = map(np.array, parts)
        return Correlations(units, each[0].n_obs, is_related, core)

    def __len__(self) -> int:
        return self.core.shape[-1]

    @property
    def core_units(self) -> Floats:
        return np.take_along_axis(self.units, self.core[..., None, :], axis=-1)

    @cached_property
    def matrix(self) -> Floats:
        """With zeros on the diagonal."""
        units = self.core_units
        return units.mT @ units * (1 - np.eye(len(self)))

    def precision(self, ridge: float) -> Floats:
        return np.asarray(np.linalg.inv(self.matrix + (1 + ridge) * np.eye(len(self))), float)

    @cached_property
    def communalities(self) -> Floats:
        """What the others explain of each variable. The ridge allows for few rows."""
        ridge = _RIDGE_PER_VARIABLE_AND_ROW * len(self) / self.n_obs
        return np.clip(1 + ridge - 1 / np.linalg.diagonal(self.precision(ridge)), *_COMMUNALITIES)

    @cached_property
    def axes(self) -> Floats:
        """(variable, axis): the principal axes, the largest first."""
        diagonal = self.communalities[..., None] * np.eye(len(self))
        values, vectors = np.linalg.eigh(self.matrix + diagonal)
        return (vectors * np.sqrt(np.maximum(values, 1e-9))[..., None, :])[..., ::-1]
