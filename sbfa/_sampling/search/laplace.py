"""The slopes and Fisher's curvatures of the log likelihood at one draw, and the volume they give.

Each parameter changes the covariance by a multiple of u v' + v u'. Both come from one basis: the
variables' unit vectors, the columns of L Phi, those of L, and the pairs' vectors.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from sbfa._model.implied import Implied
from sbfa._support.types import Flags, Floats, Integers

_RIDGE = 1e-9
"""On a unit diagonal: it keeps a direction that only rounding bounds from breaking the solve."""


class Directions(NamedTuple):
    """Some parameters, in arrays of one shape."""

    first: Integers
    second: Integers
    multiple: Floats
    slope: Floats
    curvature: Floats

    def with_prior(self, slope: Floats, curvature: Floats) -> "Directions":
        return self._replace(slope=self.slope + slope, curvature=self.curvature + curvature)

    def where(self, kept: Flags) -> "Directions":
        return Directions._make(np.broadcast_to(each, kept.shape)[kept] for each in self)


def log_volumes(each: Directions) -> Floats:
    """Minus the log density of each parameter's normal conditional."""
    return (np.log(2 * np.pi / each.curvature) + each.slope**2 / each.curvature) / 2


class Laplace:
    """Nothing but a joint volume is variables by variables."""

    def __init__(self, implied: Implied, pair_units: Floats, root: Floats, n_obs: float) -> None:
        """`root` has the cross-products of one observation."""
        self.implied, self.n_obs = implied, n_obs
        loadings, pairs, shared = implied.loadings, implied.pairs, implied.pair_covariances
        self._n_variables, self._n_factors = loadings.shape
        self.strengths = np.abs(shared) / pair_units[pairs].prod(axis=1)
        vectors = np.zeros((self._n_variables, len(pairs)))
        signs = np.column_stack([np.ones(len(pairs)), np.sign(shared)])
        vectors[pairs, np.arange(len(pairs))[:, None]] = pair_units[pairs] * signs
        structure = loadings if implied.correlations is None else loadings @ implied.correlations
        basis = np.hstack([structure, loadings, vectors])

        # Products under the inverse covariance: unit vectors by the rest, and the rest by itself.
        self._mixed = implied.solve(basis.T).T
        self._rest = basis.T @ self._mixed
        partner, covariances = implied.partners
        own = 1 / (implied.variances - covariances**2 / implied.variances[partner])
        own -= np.einsum("va,va->v", self._mixed[:, : self._n_factors], implied.weighted_loadings)
        # Near duplicates can lose every digit of that difference.
        self._diagonal = np.maximum(own, 1 / implied.total_variances)
        self._solved = implied.solve(root)
        self._solved_rest = root @ self._mixed

    def loadings(self) -> Directions:
        """By (variable, factor), present or not."""
        own = slice(self._n_factors)
        mixed, known = self._mixed[:, own], self._rest.diagonal()[own]
        return Directions(
            np.arange(self._n_variables)[:, None],
            self._n_variables + np.arange(self._n_factors),
            np.ones(1),
            self.n_obs * (self._solved.T @ self._solved_rest[:, own] - mixed),
            self.n_obs * (np.outer(self._diagonal, known) + mixed**2),
        )

    def correlations(self) -> Directions:
        """By (factor, factor)."""
        own = slice(self._n_factors, 2 * self._n_factors)
        places = self._n_variables + np.arange(own.start, own.stop)
        solved, known = self._solved_rest[:, own], self._rest[own, own]
        slope = self.n_obs * (solved.T @ solved - known)
        curvature = self.n_obs * (np.outer(known.diagonal(), known.diagonal()) + known**2)
        return Directions(places[:, None], places, np.ones(1), slope, curvature)

    def log_variances(self, variances: Floats) -> Directions:
        return self._log_scales(0, variances, self._solved, self._diagonal)

    def log_strengths(self) -> Directions:
        start = 2 * self._n_factors
        solved, known = self._solved_rest[:, start:], self._rest.diagonal()[start:]
        return self._log_scales(self._n_variables + start, self.strengths, solved, known)

    def _log_scales(self, start: int, scales: Floats, solved: Floats, known: Floats) -> Directions:
        places = start + np.arange(len(scales))
        slope = self.n_obs * scales * (np.einsum("rv,rv->v", solved, solved) - known) / 2
        return Directions(places, places, scales / 2, slope, self.n_obs * (scales * known) ** 2 / 2)

    def log_volume(self, groups: list[Directions], jointly: bool) -> float:
        """Minus the log density of the normal approximation, or of its conditionals' product."""
        every = Directions(*map(np.concatenate, zip(*groups, strict=True)))
        if not jointly:
            return float(log_volumes(every).sum())
        inverse = self.implied.solve(np.eye(self._n_variables))
        products = np.block([[inverse, self._mixed], [self._mixed.T, self._rest]])
        first, second = products[every.first], products[every.second]
        crossed = first[:, every.second]
        scales = every.multiple * np.sqrt(self.n_obs / every.curvature)
        dependence = first[:, every.first] * second[:, every.second] + crossed * crossed.T
        dependence *= np.outer(scales, scales)
        np.fill_diagonal(dependence, 1 + _RIDGE)
        try:
            factor = cholesky(dependence, lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            return float(log_volumes(every).sum())
        pulls = solve_triangular(factor, every.slope / np.sqrt(every.curvature), lower=True)
        widths = np.log(2 * np.pi / (every.curvature * factor.diagonal() ** 2))
        return float((widths + pulls**2).sum() / 2)
