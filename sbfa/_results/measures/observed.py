"""What the data say before any model: their correlations, and whether those suit factors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from sbfa._data.moments import estimate_moments
from sbfa._data.prepared import PreparedData
from sbfa._data.rows import Rows
from sbfa._results.measures.counts import ParallelAnalysis, average_partials, parallel_analysis
from sbfa._support.types import Floats

_SINGULAR = 1e-10
"""The smallest eigenvalue of a correlation matrix that is not taken for rounding."""
_VARIABLES_FOR_OVERLAP = 500


@dataclass(frozen=True, eq=False)
class Observed:
    """A covariance matrix, kept as a root so that many variables with few rows stay cheap."""

    root: Floats
    """Rows whose cross-products are the covariances, on the fitted scale."""
    n_obs: float
    """The rows behind a correlation. With gaps, the harmonic mean over the pairs of variables."""
    has_unseen_pairs: bool = False

    @staticmethod
    def of(data: PreparedData) -> "Observed":
        """The matrix that the model is fitted to, in a form whose noise is that of normal rows.

        Polychoric correlations are shrunk to about those of the items' scores for that.
        """
        root = data.expected_root / np.sqrt(data.n_obs - 1)
        if data.ordinal:
            kept = attenuation(data)
            lost = np.linalg.norm(root, axis=0) * np.sqrt(1 - kept**2)
            root = np.vstack([root * kept, np.diag(lost)[data.ordinal.items]])
        return Observed(root, *_rows_shared(data))

    @staticmethod
    def as_scored(data: PreparedData) -> "Observed":
        """With the plain covariances of ordinal items, which is what other programs describe."""
        if not data.ordinal or data.tails or data.covariates or data.observations is None:
            return Observed.of(data)
        rows = data.observations.dropna(how="all").to_numpy(dtype=float)
        root = estimate_moments(Rows.of(rows)).expected_root / data.scale
        return Observed(root / np.sqrt(data.n_obs - 1), *_rows_shared(data))

    @property
    def n_variables(self) -> int:
        return self.root.shape[1]

    @cached_property
    def deviations(self) -> Floats:
        return np.linalg.norm(self.root, axis=0)

    @cached_property
    def components(self) -> Floats:
        """The (component, variable) loadings of the correlations' principal components."""
        root = self.root / self.deviations
        if len(root) < self.n_variables:
            return np.linalg.eigh(root @ root.T)[1][:, ::-1].T @ root
        values, vectors = np.linalg.eigh(root.T @ root)
        return (vectors * np.sqrt(values.clip(0))).T[::-1].copy()

    @cached_property
    def eigenvalues(self) -> Floats:
        return np.square(self.components).sum(axis=1)

    @cached_property
    def parallel_analysis(self) -> ParallelAnalysis:
        return parallel_analysis(self.eigenvalues, self.n_variables, self.n_obs)

    @cached_property
    def velicer_map(self) -> int:
        return int(average_partials(self.components).argmin())

    @cached_property
    def obstacle(self) -> str | None:
        """Why the figures that need the inverse or the determinant do not exist, if so."""
        if self.has_unseen_pairs:
            return "some pairs of variables are never observed together"
        if min(self.n_obs - 1, len(self.root)) < self.n_variables:
            return "they need more observations than variables"
        if self.eigenvalues[-1] < _SINGULAR:
            return "some variables are exact combinations of others"
        return None

    @property
    def log_det(self) -> float:
        """Of the correlations."""
        return float(np.log(self.eigenvalues).sum())

    @cached_property
    def kmo(self) -> tuple[float, Floats]:
        """Kaiser's measure of sampling adequacy: overall, and by variable."""
        if self.obstacle:
            return np.nan, np.full(self.n_variables, np.nan)
        plain = _squares_off_the_diagonal(self.components)
        partial = _squares_off_the_diagonal(self.components / self.eigenvalues[:, None])
        # Without any correlation both sums vanish, and their ratio tends to one half.
        plain, partial = plain + 1e-20, partial + 1e-20
        return float(plain.sum() / (plain + partial).sum()), plain / (plain + partial)

    def bartlett(self) -> tuple[float, float, float]:
        """The test that all correlations are zero: statistic, degrees of freedom and p-value."""
        freedom = self.n_variables * (self.n_variables - 1) / 2
        if self.obstacle:
            return np.nan, freedom, np.nan
        statistic = max(-(self.n_obs - 1 - (2 * self.n_variables + 5) / 6) * self.log_det, 0)
        return statistic, freedom, float(chdtrc(freedom, statistic))


def attenuation(data: PreparedData) -> Floats:
    """By variable: its correlation with the continuous variable behind it."""
    kept = np.ones(data.n_variables)
    if data.ordinal:
        kept[data.ordinal.items] = np.sqrt(data.ordinal.reliabilities.clip(0, 1))
    return kept


def _rows_shared(data: PreparedData) -> tuple[float, bool]:
    """By a typical pair of variables, and whether some pair shares none."""
    if not len(data.incomplete):
        return data.n_obs - data.n_terms, False
    step = -(-data.n_variables // _VARIABLES_FOR_OVERLAP)
    seen = (~np.isnan(data.incomplete[:, ::step])).astype(float)
    counts = (data.n_complete + seen.T @ seen)[np.triu_indices(seen.shape[1], 1)]
    usable = counts[counts > 1]
    n_obs = 1 / np.mean(1 / usable) if len(usable) else 0
    return max(float(n_obs) - data.n_terms, 2), len(usable) < len(counts)


def _squares_off_the_diagonal(root: Floats) -> Floats:
    """By variable, of the cross-products of `root` scaled to a unit diagonal."""
    root = root / np.linalg.norm(root, axis=0)
    products = root.T @ root
    np.fill_diagonal(products, 0)
    return np.square(products).sum(axis=0)
