"""The distribution of the factors and the missing cells, given a row and one draw."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sbfa._data.rows import distinct_rows
from sbfa._types import Flags, Floats, Integers

_CELLS_PER_BLOCK = 2**16
_MOST_CELLS = 2**22


@dataclass(frozen=True, eq=False)
class Block:
    """Some rows on the fitted scale, with what every draw needs to know of their gaps."""

    rows: Integers
    values: Floats
    """With zeros for missing cells."""
    missing: Flags
    few_gaps: bool

    def given(self, loadings: Floats, variances: Floats) -> "Conditional":
        return (ByCells if self.few_gaps else ByFactors)(self, loadings, variances)

    @cached_property
    def cells(self) -> tuple[Integers, ...]:
        """The rows and the columns of the missing cells."""
        return np.nonzero(self.missing)

    @cached_property
    def columns(self) -> Integers:
        """Those that any of the rows lacks."""
        return np.flatnonzero(self.missing.any(axis=0))

    @cached_property
    def patterns(self) -> tuple[Flags, Integers]:
        """The distinct rows of `missing` in `columns`, and which of them each row is."""
        patterns, which = distinct_rows(self.missing)
        return patterns[:, self.columns], which

    @cached_property
    def slots(self) -> tuple[Integers, Flags]:
        """Each row's missing columns, padded to one length, and which slots are not padding."""
        counts = self.missing.sum(axis=1)
        used = np.arange(counts.max()) < counts[:, None]
        columns = np.zeros(used.shape, dtype=int)
        columns[used] = self.cells[1]
        return columns, used


def split_into_blocks(values: Floats, most_factors: int) -> Iterator[Block]:
    """Group the rows by the cheaper way to condition on them. Both ways are exact."""
    if not len(values):
        return
    missing = np.isnan(values)
    _, which = distinct_rows(missing)
    n_missing = missing.sum(axis=1)
    few = (n_missing > 0) & (np.bincount(which)[which] * n_missing**2 < most_factors**2)
    # Complete rows, rows that share factorisations, and the others by their number of gaps.
    kinds = np.where(few, 2 + np.frexp(n_missing)[1], n_missing > 0)
    for kind in np.unique(kinds).tolist():
        members = np.flatnonzero(kinds == kind)
        members = members[np.argsort(which[members], kind="stable")]
        n_columns = int(missing[members].any(axis=0).sum()) if kind == 1 else 0
        widest = max(most_factors * max(most_factors, n_columns), 1)
        length = max(min(max(_CELLS_PER_BLOCK // values.shape[1], 64), _MOST_CELLS // widest), 1)
        for start in range(0, len(members), length):
            rows = members[start : start + length]
            yield Block(rows, np.nan_to_num(values[rows]), missing[rows], few_gaps=kind > 1)


class Conditional(ABC):
    """Given its observed cells, a row's factors are normal with precision I + B' S^-1 B.

    B and S are the loadings and the diagonal noise covariance of those cells.
    """

    factor_means: Floats

    def __init__(self, block: Block, loadings: Floats, variances: Floats) -> None:
        self._block, self._loadings, self._variances = block, loadings, variances
        self._weighted = loadings / variances[:, None]

    @abstractmethod
    def factor_variances(self) -> Floats: ...

    @abstractmethod
    def cell_moments(self) -> tuple[Floats, Floats]:
        """The predictive means and variances of the block's missing cells."""

    @abstractmethod
    def _log_det_precision(self) -> Floats: ...

    def log_density(self) -> Floats:
        """Of the observed cells. Summing squared residuals avoids cancelling large terms."""
        block, means = self._block, self.factor_means
        terms = (block.values - means @ self._loadings.T) ** 2 / self._variances
        terms += np.log(2 * np.pi * self._variances)
        terms[block.cells] = 0.0
        return -0.5 * (terms.sum(axis=1) + (means**2).sum(axis=1) + self._log_det_precision())


class ByFactors(Conditional):
    """Inverts the factors' precision once for each pattern of gaps."""

    def __init__(self, block: Block, loadings: Floats, variances: Floats) -> None:
        super().__init__(block, loadings, variances)
        patterns, self._pattern = block.patterns
        always = self._weighted.copy()
        always[block.columns] = 0.0
        sometimes = self._weighted[block.columns].T * ~patterns[:, None, :]
        self._precision = (
            np.eye(loadings.shape[1]) + always.T @ loadings + sometimes @ loadings[block.columns]
        )
        self._covariance = np.linalg.inv(self._precision)
        pull = block.values @ self._weighted
        if len(patterns) == 1:
            self.factor_means = pull @ self._covariance[0]
        else:
            self.factor_means = np.einsum("tab,tb->ta", self._covariance[self._pattern], pull)

    def factor_variances(self) -> Floats:
        return np.einsum("paa->pa", self._covariance)[self._pattern]

    def cell_moments(self) -> tuple[Floats, Floats]:
        block = self._block
        loadings = self._loadings[block.columns].T
        shared = np.einsum("pag,ag->pg", self._covariance @ loadings, loadings)
        variances = (shared + self._variances[block.columns])[self._pattern]
        missing = block.missing[:, block.columns]
        return (self.factor_means @ loadings)[missing], variances[missing]

    def _log_det_precision(self) -> Floats:
        return np.linalg.slogdet(self._precision)[1][self._pattern]


class ByCells(Conditional):
    """Corrects a complete row's answer for each row's few gaps, by Woodbury's identity."""

    def __init__(self, block: Block, loadings: Floats, variances: Floats) -> None:
        super().__init__(block, loadings, variances)
        columns, used = block.slots
        self._precision = np.eye(loadings.shape[1]) + self._weighted.T @ loadings
        self._covariance = np.linalg.inv(self._precision)
        # Each missing cell in units of its noise: its loadings, and its effect on the factors.
        self._noise = np.sqrt(variances)[columns]
        absent = loadings[columns] * (used / self._noise)[:, :, None]
        self._effect = absent @ self._covariance
        self._cell_precision = np.eye(used.shape[1]) - self._effect @ absent.mT
        self._cell_covariance = np.linalg.inv(self._cell_precision)
        with_zeros = block.values @ self._weighted @ self._covariance
        self._cell_means = self._cell_covariance @ (absent @ with_zeros[:, :, None])
        self.factor_means = with_zeros + (self._cell_means * self._effect).sum(axis=1)

    def factor_variances(self) -> Floats:
        added = (self._cell_covariance @ self._effect * self._effect).sum(axis=1)
        return np.diag(self._covariance) + added

    def cell_moments(self) -> tuple[Floats, Floats]:
        _, used = self._block.slots
        variances = np.einsum("tii->ti", self._cell_covariance) * self._noise**2
        return (self._cell_means[:, :, 0] * self._noise)[used], variances[used]

    def _log_det_precision(self) -> Floats:
        return np.linalg.slogdet(self._precision)[1] + np.linalg.slogdet(self._cell_precision)[1]
