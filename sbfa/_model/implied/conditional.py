"""The distribution of the factors and the missing cells, given a row and one draw."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sbfa._data.rows import distinct_rows
from sbfa._model.implied.covariance import Implied
from sbfa._support.types import Flags, Floats, Integers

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

    def given(self, implied: Implied) -> "Conditional":
        return (ByCells if self.few_gaps else ByFactors)(self, implied)

    def less(self, means: Floats) -> "Block":
        """The same rows about other means. What is known of their gaps is shared."""
        moved = replace(self, values=(self.values - means) * ~self.missing)
        vars(moved).update(patterns=self.patterns, slots=self.slots, cells=self.cells)
        return moved

    @cached_property
    def gaps(self) -> Flags | None:
        """`missing`, or None for complete rows."""
        return self.missing if self.missing.any() else None

    @cached_property
    def n_observed(self) -> Integers:
        return (~self.missing).sum(axis=1)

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
        """The distinct rows of `missing`, and which of them each row is."""
        return distinct_rows(self.missing)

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
    """Given its observed cells, a row's factors are normal with precision Phi^-1 + B' S^-1 B.

    B and S are the loadings and the errors' covariance of those cells.
    """

    factor_means: Floats

    def __init__(self, block: Block, implied: Implied) -> None:
        self._block, self._implied = block, implied

    @abstractmethod
    def factor_variances(self) -> Floats: ...

    @abstractmethod
    def cell_moments(self) -> tuple[Floats, Floats]:
        """The predictive means and variances of the block's missing cells."""

    @abstractmethod
    def _log_det_precision(self) -> Floats: ...

    def distances(self) -> Floats:
        """Squared Mahalanobis, of the observed cells. Residuals avoid cancelling large terms."""
        block, implied, means = self._block, self._implied, self.factor_means
        residuals = block.values - means @ implied.loadings.T
        residuals[block.cells] = 0.0
        errors = np.einsum("ti,ti->t", residuals, implied.solve_errors(residuals, block.gaps))
        return errors + np.einsum("ta,ta->t", means, means @ implied.prior_precision)

    def log_det(self) -> Floats:
        """Of the covariance of each row's observed cells."""
        factors = self._log_det_precision() + self._implied.log_det_correlations
        return factors + self._implied.log_det_errors(self._block.gaps)

    def log_density(self) -> Floats:
        """Of the observed cells."""
        constant = self._block.n_observed * np.log(2 * np.pi)
        return -0.5 * (self.distances() + self.log_det() + constant)


class ByFactors(Conditional):
    """Inverts the factors' precision once for each pattern of gaps."""

    def __init__(self, block: Block, implied: Implied) -> None:
        super().__init__(block, implied)
        patterns, self._pattern = block.patterns
        # A gap also changes the weight of its partner.
        self._touched = np.union1d(block.columns, implied.partners[0][block.columns])
        self._part, self._absent = implied.among(self._touched), patterns[:, None, self._touched]
        always = implied.weighted_loadings.copy()
        always[self._touched] = 0.0
        sometimes = self._part.solve_errors(self._part.loadings.T * ~self._absent, self._absent)
        self._precision = (
            implied.prior_precision + always.T @ implied.loadings + sometimes @ self._part.loadings
        )
        self._covariance = np.linalg.inv(self._precision)
        if len(implied.pairs) and block.gaps is not None:
            pull = implied.solve_errors(block.values, block.gaps) @ implied.loadings
        else:
            pull = block.values @ implied.weighted_loadings
        if len(patterns) == 1:
            self.factor_means = pull @ self._covariance[0]
        else:
            self.factor_means = np.einsum("tab,tb->ta", self._covariance[self._pattern], pull)

    def factor_variances(self) -> Floats:
        return np.einsum("paa->pa", self._covariance)[self._pattern]

    def cell_moments(self) -> tuple[Floats, Floats]:
        part, loadings = self._part, self._part.loadings.T
        partner, covariances = part.partners
        # A cell's error is regressed on its partner's, where that is observed.
        slopes = covariances / part.variances[partner] * ~self._absent[:, 0, partner]
        net = loadings - slopes[:, None] * loadings[:, partner]
        shared = np.einsum("pag,pag->pg", self._covariance @ net, net)
        variances = (shared + part.variances - slopes * covariances)[self._pattern]
        means = self.factor_means @ loadings
        means += slopes[self._pattern] * (self._block.values[:, self._touched] - means)[:, partner]
        missing = self._block.missing[:, self._touched]
        return means[missing], variances[missing]

    def _log_det_precision(self) -> Floats:
        return np.linalg.slogdet(self._precision)[1][self._pattern]


class ByCells(Conditional):
    """Corrects a complete row's answer for each row's few gaps, by Woodbury's identity."""

    def __init__(self, block: Block, implied: Implied) -> None:
        super().__init__(block, implied)
        (columns, used), (partner, covariances) = block.slots, implied.partners
        slopes = covariances / implied.variances[partner]
        self._covariance = np.linalg.inv(implied.factor_precision)
        # Each missing cell in units of its noise: its loadings, and its effect on the factors.
        self._noise = np.sqrt(implied.variances - slopes * covariances)[columns]
        absent = implied.weighted_loadings[columns] * (used * self._noise)[:, :, None]
        self._effect = absent @ self._covariance
        together = (partner[columns][:, :, None] == columns[:, None]) & used[:, None]
        links = (used * slopes[columns] / self._noise)[:, :, None] * self._noise[:, None]
        self._error_precision = np.eye(used.shape[1]) - together * links
        self._cell_precision = self._error_precision - self._effect @ absent.mT
        self._cell_covariance = np.linalg.inv(self._cell_precision)
        with_zeros = block.values @ implied.weighted_loadings @ self._covariance
        beside = np.take_along_axis(block.values, partner[columns], axis=1)
        from_partners = used * slopes[columns] * beside / self._noise
        pull = absent @ with_zeros[:, :, None] + from_partners[:, :, None]
        self._cell_means = self._cell_covariance @ pull
        self.factor_means = with_zeros + (self._cell_means * self._effect).sum(axis=1)

    def factor_variances(self) -> Floats:
        added = (self._cell_covariance @ self._effect * self._effect).sum(axis=1)
        return np.diag(self._covariance) + added

    def cell_moments(self) -> tuple[Floats, Floats]:
        _, used = self._block.slots
        variances = np.einsum("tii->ti", self._cell_covariance) * self._noise**2
        return (self._cell_means[:, :, 0] * self._noise)[used], variances[used]

    def _log_det_precision(self) -> Floats:
        whole, cells, errors = (
            np.linalg.slogdet(matrix)[1]
            for matrix in (
                self._implied.factor_precision,
                self._cell_precision,
                self._error_precision,
            )
        )
        return whole + cells - errors
