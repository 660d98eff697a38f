"""One draw's covariance, worked with through its parts. Only `matrix` is variables by variables."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sbfa._model.draws import Draws
from sbfa._support.types import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Implied:
    """L Phi L' + Psi. Methods take and return rows: arrays whose last axis is the variable."""

    loadings: Floats
    """L, (variable, factor)."""
    variances: Floats
    """The diagonal of Psi."""
    correlations: Floats | None = None
    """Phi, or None for uncorrelated factors."""
    pairs: Integers = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))
    """(pair, 2), disjoint."""
    pair_covariances: Floats = field(default_factory=lambda: np.zeros(0))

    @staticmethod
    def of(draws: Draws, draw: int) -> "Implied":
        correlations = None if draws.correlations is None else draws.factor_correlations(draw)
        pairs = draws.pairs.of(draw) if draws.pairs else ()
        return Implied(draws.loadings(draw), draws.variances[draw], correlations, *pairs)

    def among(self, variables: Integers) -> "Implied":
        """The marginal of some distinct variables, in the given order."""
        place = np.full(len(self.variances), -1)
        place[variables] = np.arange(len(variables))
        pairs = place[self.pairs]
        whole = (pairs >= 0).all(axis=1)
        return Implied(
            self.loadings[variables],
            self.variances[variables],
            self.correlations,
            pairs[whole],
            self.pair_covariances[whole],
        )

    @cached_property
    def root(self) -> Floats:
        """Loadings on uncorrelated factors that give the same covariance."""
        if self.correlations is None:
            return self.loadings
        return self.loadings @ np.linalg.cholesky(self.correlations)

    @cached_property
    def common_variances(self) -> Floats:
        """What the factors give each variable. A pair is no factor."""
        return np.einsum("ia,ia->i", self.root, self.root)

    @property
    def total_variances(self) -> Floats:
        return self.common_variances + self.variances

    @property
    def communalities(self) -> Floats:
        return self.common_variances / self.total_variances

    @cached_property
    def partners(self) -> tuple[Integers, Floats]:
        """By variable: its partner, or itself, and the covariance of their errors, or zero."""
        partner, covariances = np.arange(len(self.variances)), np.zeros(len(self.variances))
        partner[self.pairs] = self.pairs[:, ::-1]
        covariances[self.pairs] = self.pair_covariances[:, None]
        return partner, covariances

    @cached_property
    def prior_precision(self) -> Floats:
        """The inverse of Phi."""
        if self.correlations is None:
            return np.eye(self.loadings.shape[1])
        return np.asarray(np.linalg.inv(self.correlations), dtype=np.float64)

    @cached_property
    def weighted_loadings(self) -> Floats:
        """Psi^-1 L."""
        return self.solve_errors(self.loadings.T).T

    @cached_property
    def factor_precision(self) -> Floats:
        """Of the factors, given a complete row."""
        return self.prior_precision + self.weighted_loadings.T @ self.loadings

    @property
    def log_det_correlations(self) -> float:
        return 0.0 if self.correlations is None else float(np.linalg.slogdet(self.correlations)[1])

    @property
    def log_det(self) -> float:
        factors = np.linalg.slogdet(self.factor_precision)[1] + self.log_det_correlations
        return float(factors + self.log_det_errors())

    def matrix(self) -> Floats:
        matrix = self.root @ self.root.T
        variables, (partner, covariances) = np.arange(len(matrix)), self.partners
        matrix[variables, variables] += self.variances
        matrix[variables, partner] += covariances
        return matrix

    def solve(self, rows: Floats) -> Floats:
        """The rows times the inverse covariance."""
        weights = np.linalg.solve(self.factor_precision, self.weighted_loadings.T)
        return self.solve_errors(rows - rows @ weights.T @ self.loadings.T)

    def solve_errors(self, rows: Floats, missing: Flags | None = None) -> Floats:
        """Each row times the inverse of Psi among its observed cells. Missing cells must be 0."""
        solved = rows / self.variances
        if len(self.pairs):
            first, second = self.pairs.T
            shared = self._covariances_of_whole_pairs(missing)
            det = self.variances[first] * self.variances[second] - shared**2
            for own, other in ((first, second), (second, first)):
                product = self.variances[other] * rows[..., own] - shared * rows[..., other]
                solved[..., own] = product / det
        return solved

    def log_det_errors(self, missing: Flags | None = None) -> Floats:
        """Of Psi, or of its part among each row's observed cells."""
        logs = np.log(self.variances)
        squares = self._covariances_of_whole_pairs(missing) ** 2
        shared = np.log1p(-squares / self.variances[self.pairs].prod(axis=1)).sum(axis=-1)
        return shared + (logs.sum() if missing is None else ~missing @ logs)

    def colour(self, noise: Floats) -> Floats:
        """Rows with this covariance, from standard normals for the factors and then the errors."""
        n_factors = self.loadings.shape[1]
        errors = noise[:, n_factors:] * np.sqrt(self.variances)
        first, second = self.pairs.T
        slopes = self.pair_covariances / self.variances[first]
        own = np.sqrt(1 - slopes * self.pair_covariances / self.variances[second])
        errors[:, second] = own * errors[:, second] + slopes * errors[:, first]
        return noise[:, :n_factors] @ self.root.T + errors

    def simulate(self, n_rows: int, rng: np.random.Generator) -> Floats:
        return self.colour(rng.standard_normal((n_rows, sum(self.loadings.shape))))

    def _covariances_of_whole_pairs(self, missing: Flags | None) -> Floats:
        if missing is None:
            return self.pair_covariances
        return self.pair_covariances * ~missing[..., self.pairs].any(axis=-1)
