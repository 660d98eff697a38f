"""The covariances of equally wide draws at once, in dense arrays."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from sbfa._model.draws import Draws
from sbfa._model.implied.batches import BLOCK_CELLS
from sbfa._support.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class Stack:
    """Like `Implied`, with a first axis for the draw."""

    loadings: Floats
    variances: Floats
    correlations: Floats
    partners: Integers
    """By variable: its partner, or itself."""
    covariances: Floats
    """Of each variable's error with its partner's, or zero."""

    @staticmethod
    def of(draws: Draws) -> "Stack":
        n_draws, size = draws.variances.shape
        loadings = draws.columns.toarray().reshape(n_draws, int(draws.n_columns[0]), size).mT
        partners, covariances = np.tile(np.arange(size), (n_draws, 1)), np.zeros((n_draws, size))
        if pairs := draws.pairs:
            cells = pairs.owner[:, None], pairs.members
            partners[cells], covariances[cells] = pairs.members[:, ::-1], pairs.covariances[:, None]
        return Stack(loadings, draws.variances, correlation_matrices(draws), partners, covariances)

    def take(self, chosen: slice) -> "Stack":
        return Stack(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def blocks(self) -> Iterator["Stack"]:
        """So few draws at a time that their `matrices` are small."""
        step = max(BLOCK_CELLS // self.variances.shape[1] ** 2, 1)
        return (self.take(slice(at, at + step)) for at in range(0, len(self.variances), step))

    def of_partners(self, values: Floats) -> Floats:
        return values[np.arange(len(values))[:, None], self.partners]

    @cached_property
    def factor_precisions(self) -> Floats:
        """Of the factors, given a complete row."""
        return np.linalg.inv(self.correlations) + self._weighted_loadings.mT @ self.loadings

    def matrices(self) -> Floats:
        common = self.loadings @ self.correlations @ self.loadings.mT
        return self._plus_errors(common, self.variances, self.covariances)

    def inverses(self) -> Floats:
        weighted = self._weighted_loadings
        common = -weighted @ np.linalg.inv(self.factor_precisions) @ weighted.mT
        return self._plus_errors(common, *self._error_precisions)

    def log_dets(self) -> Floats:
        factors = np.linalg.slogdet(self.factor_precisions @ self.correlations)[1]
        return factors + np.log(self._pair_dets).sum(axis=1) / 2

    @cached_property
    def _pair_dets(self) -> Floats:
        return self.variances * self.of_partners(self.variances) - self.covariances**2

    @cached_property
    def _error_precisions(self) -> Floats:
        """The inverse of Psi: its diagonal, and each variable's entry with its partner."""
        return np.array([self.of_partners(self.variances), -self.covariances]) / self._pair_dets

    @cached_property
    def _weighted_loadings(self) -> Floats:
        own, shared = self._error_precisions[..., None]
        return own * self.loadings + shared * self.of_partners(self.loadings)

    def _plus_errors(self, matrices: Floats, own: Floats, shared: Floats) -> Floats:
        draw, variable = np.arange(len(own))[:, None], np.arange(own.shape[1])
        matrices[draw, variable, variable] += own
        matrices[draw, variable, self.partners] += shared
        return matrices


def correlation_matrices(draws: Draws) -> Floats:
    """Phi by (draw, factor, factor), for equally wide draws."""
    width = int(draws.n_columns[0])
    matrices = np.tile(np.eye(width), (len(draws), 1, 1))
    if draws.correlations is not None:
        later, earlier = np.tril_indices(width, -1)
        below = draws.correlations.reshape(len(draws), len(later))
        matrices[:, later, earlier] = matrices[:, earlier, later] = below
    return matrices
