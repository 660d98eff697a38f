"""The posterior to be sampled, in the numbers that the compiled core takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import cholesky, solve_triangular

from sbfa._core.data import Data
from sbfa._core.model import Model
from sbfa._data.prepared import PreparedData
from sbfa._priors import FractionalSlab, GaussianSlab, HeywoodPrior
from sbfa._settings import Settings
from sbfa._types import Floats


@dataclass(frozen=True, eq=False)
class Target:
    """All that a worker needs, and so all that travels to one."""

    settings: Settings
    variables: pd.Index
    root: Floats
    n_complete: int
    incomplete: Floats
    variance_scales: Floats

    @classmethod
    def of(cls, data: PreparedData, settings: Settings) -> "Target":
        prior = settings.variances
        if isinstance(prior, HeywoodPrior):
            scales = (prior.shape - 1) / _precision_diagonal(data, prior.nu)
        else:
            scales = np.full(data.n_variables, prior.scale)
        return cls(settings, data.variables, data.root, data.n_complete, data.incomplete, scales)

    def model(self, short_weight: float = 1.0, loading_bonus: float = 0.0) -> Model:
        settings = self.settings
        return Model(
            variables=self.variables,
            max_factors=settings.max_factors,
            max_spurious=settings.max_spurious,
            glt_ts=settings.leader_rule == "glt-ts",
            a0=settings.sparsity._a0(settings.max_factors),
            b0=settings.sparsity.b0,
            variance_shape=settings.variances.shape,
            variance_scales=self.variance_scales,
            short_weight=short_weight,
            loading_bonus=loading_bonus,
            **self._slab(),
        )

    def data(self, n_complete: int) -> Data:
        """The data with the same covariance, had there been `n_complete` complete rows."""
        share = n_complete / self.n_complete if self.n_complete else 1.0
        return Data(
            self.root if share == 1 else self.root * share**0.5, n_complete, self.incomplete
        )

    @property
    def slab_mean(self) -> float:
        return float(self._slab().get("slab_mean", 1.0))

    def _slab(self) -> dict[str, Any]:
        slab, n_variables = self.settings.slab, len(self.variables)
        if isinstance(slab, FractionalSlab):
            n_obs = self.n_complete + len(self.incomplete)
            return {"fraction": slab._value(n_obs, n_variables, self.settings.max_factors)}
        if isinstance(slab, GaussianSlab):
            return {"slab_mean": slab.variance}
        return {"slab_shape": slab.shape, "slab_mean": slab.mean or n_variables}


def sample_variances(data: PreparedData) -> Floats:
    return np.einsum("rv,rv->v", data.expected_root, data.expected_root) / (data.n_obs - 1)


def _precision_diagonal(data: PreparedData, nu: float) -> Floats:
    """Of the paper's estimate of the inverse covariance, shrunk towards the sample variances.

    Woodbury's identity keeps the work to the smaller of the numbers of rows and variables.
    """
    variances = sample_variances(data)
    rows = data.expected_root / np.sqrt(2 * nu * variances)
    factor = cholesky(np.eye(len(rows)) + rows @ rows.T, lower=True)
    explained = (solve_triangular(factor, rows, lower=True) ** 2).sum(axis=0)
    # The exact value is at least this, but the subtraction loses it when n_obs is huge.
    rest = np.maximum(1 - explained, 1 / (1 + data.n_obs / (2 * nu)))
    return (nu + data.n_obs / 2) * rest / (nu * variances)
