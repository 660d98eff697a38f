"""The distribution of the factors and the missing cells, given a row and one draw."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sbfa._data.rows import distinct_rows
from sbfa._types import Floats, Integers

_CELLS_PER_BLOCK = 2**16
_MOST_CELLS = 2**22


@dataclass(frozen=True, eq=False)
class Block:
    """Some rows on the fitted scale, with what every draw needs to know of their gaps."""

    rows: Integers
    values: Floats
    """With zeros for missing cells."""
    observed: Floats
    gaps: Integers
    """The columns that any of the rows lacks."""
    patterns: Floats
    """The distinct rows of `observed`, in those columns."""
    pattern: Integers
    """By row."""


def split_into_blocks(values: Floats, most_factors: int) -> Iterator[Block]:
    """Rows with the same gaps stay together, since they share the costly part."""
    if not len(values):
        return
    missing = np.isnan(values)
    _, which = distinct_rows(missing)
    order = np.argsort(which, kind="stable")
    size = values.shape[1]
    widest = max(most_factors, 1) * max(most_factors, int(missing.any(axis=0).sum()), 1)
    length = max(min(max(_CELLS_PER_BLOCK // size, 64), _MOST_CELLS // widest), 1)
    for start in range(0, len(order), length):
        rows = order[start : start + length]
        patterns, pattern = distinct_rows(missing[rows])
        gaps = np.flatnonzero(patterns.any(axis=0))
        observed, seen = (~missing[rows]).astype(float), (~patterns[:, gaps]).astype(float)
        yield Block(rows, np.nan_to_num(values[rows]), observed, gaps, seen, pattern)


class Conditional:
    """Given its observed cells, a row's factors are normal with precision I + B' S^-1 B.

    B and S are the loadings and the diagonal noise covariance of those cells.
    """

    def __init__(self, block: Block, loadings: Floats, variances: Floats) -> None:
        self._block, self._loadings, self._variances = block, loadings, variances
        weighted = loadings / variances[:, None]
        always = weighted.copy()
        always[block.gaps] = 0.0
        self._precision = (
            np.eye(loadings.shape[1])
            + always.T @ loadings
            + (weighted[block.gaps].T * block.patterns[:, None, :]) @ loadings[block.gaps]
        )
        self._covariance = np.linalg.inv(self._precision)
        pull = block.values @ weighted
        if len(block.patterns) == 1:
            self.factor_means = pull @ self._covariance[0]
        else:
            self.factor_means = np.einsum("tab,tb->ta", self._covariance[block.pattern], pull)

    def factor_variances(self) -> Floats:
        return np.einsum("paa->pa", self._covariance)[self._block.pattern]

    def log_density(self) -> Floats:
        """Of the observed cells. Summing squared residuals avoids cancelling large terms."""
        block, means = self._block, self.factor_means
        residuals = (block.values - means @ self._loadings.T) * block.observed
        distance = residuals**2 @ (1 / self._variances) + (means**2).sum(axis=1)
        log_det = np.linalg.slogdet(self._precision)[1][block.pattern]
        return -0.5 * (block.observed @ np.log(2 * np.pi * self._variances) + log_det + distance)

    def gap_moments(self) -> tuple[Floats, Floats]:
        """The predictive means and variances of the block's `gaps` columns."""
        block = self._block
        loadings = self._loadings[block.gaps].T
        shared = np.einsum("pag,ag->pg", self._covariance @ loadings, loadings)
        return self.factor_means @ loadings, (shared + self._variances[block.gaps])[block.pattern]
