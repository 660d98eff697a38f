"""The posterior to be sampled, in the numbers that the compiled core takes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import cholesky, solve_triangular

from sbfa._core.shared.data import Data
from sbfa._core.shared.model import Model
from sbfa._data.prepared import PreparedData
from sbfa._model.prices import Prices, prices_of
from sbfa._model.priors import AdaptiveSlab, FractionalSlab, GaussianSlab, HeywoodPrior
from sbfa._model.settings import Settings
from sbfa._sampling.model_error import full_count
from sbfa._sampling.observations import Observations, observations_of
from sbfa._support.types import Floats

# Of the LKJ prior. It keeps the factors away from collinearity, and is otherwise nearly flat.
CONCENTRATION = 2.0
# A pair's strength is about r / (1 - r^2), for a residual correlation r. With this scale the prior
# has its mode near r = 0.2, and next to no mass below 0.05, where a pair would not matter.
PAIR_SCALE = 0.4
# Times the number of variables. A small table is then expected to have less than one pair.
PAIR_RARITY = 15.0


@dataclass(frozen=True, eq=False)
class Target:
    """All that a worker needs, and so all that travels to one."""

    settings: Settings
    variables: pd.Index
    root: Floats
    """Normal rows without gaps. Where there are `observations`, these only stand in for them."""
    n_obs: int
    observations: Observations | None
    variance_scales: Floats
    n_counted: int
    """The rows that `root` counts as."""
    pair_units: Floats
    """The deviation of each variable given all others."""
    pair_rarity: float = PAIR_RARITY

    @classmethod
    def of(cls, data: PreparedData, settings: Settings) -> "Target":
        prior = settings.variances
        heywood = prior if isinstance(prior, HeywoodPrior) else HeywoodPrior()
        # Too small a prior variance pays for pairs and small factors that take some of it away.
        counts_freedom = settings.pairs or isinstance(settings.slab, AdaptiveSlab)
        unexplained = _unexplained(data, heywood.nu, counts_freedom)
        if isinstance(prior, HeywoodPrior):
            scales = (prior.shape - 1) * unexplained
        else:
            scales = np.full(data.n_variables, prior.scale)
        root, n_counted = _counted_rows(data, settings)
        observations, units = observations_of(data, settings), np.sqrt(unexplained)
        return cls(
            settings, data.variables, root, data.n_obs, observations, scales, n_counted, units
        )

    def model(
        self,
        short_weight: float = 1.0,
        loading_bonus: float = 0.0,
        two_loading_weight: float | None = None,
    ) -> Model:
        settings = self.settings
        parameters: dict[str, Floats] = {}
        if settings.model_error is not None:
            parameters = {"effective_rows": np.array([self.n_counted]), "model_error": np.zeros(1)}
        recorded = tuple(parameters)
        if self.observations:
            parameters, recorded = self.observations.parameters, self.observations.recorded
        return Model(
            variables=self.variables,
            max_factors=settings.max_factors,
            max_spurious=settings.max_spurious,
            leader_rule=settings.leader_rule,
            a0=settings.sparsity._a0(settings.max_factors),
            b0=settings.sparsity.b0,
            variance_shape=settings.variances.shape,
            variance_scales=self.variance_scales,
            short_weight=short_weight,
            two_loading_weight=two_loading_weight,
            loading_bonus=loading_bonus,
            concentration=CONCENTRATION * settings.correlated,
            pair_units=self.pair_units if settings.pairs else None,
            pair_scale=PAIR_SCALE,
            pair_rarity=self.pair_rarity * len(self.variables),
            parameters=parameters,
            recorded=recorded,
            marker_price=self.prices.marker_price,
            **self.prices._asdict(),
            **self._slab(),
        )

    def data(self, n_rows: int) -> Data:
        """The data with the same covariance, had there been `n_rows` of the `n_obs` rows."""
        settings, count = self.settings, max(round(n_rows * self.n_counted / self.n_obs), 1)
        if settings.pairs or settings.correlated or settings.model_error is not None:
            # Their steps need the factors, which need as many observations as there are rows.
            count = max(count, len(self.root))
        root = self.root if count == self.n_counted else self.root * (count / self.n_counted) ** 0.5
        return Data(root, count, self._spare_rows)

    def first_rung(self, n_rows: int) -> Data:
        """At the full count it has the observations themselves, which each sweep completes."""
        if not self.observations or n_rows < self.n_obs:
            return self.data(n_rows)
        source = self.observations
        return Data(source.room(), source.n_obs, self._spare_rows, source)

    @property
    def _spare_rows(self) -> int:
        return (self.settings.max_factors + len(self.variables) // 2) * self.settings.pairs

    @property
    def slab_mean(self) -> float:
        return float(self._slab().get("slab_mean", 1.0))

    @cached_property
    def prices(self) -> Prices:
        settings = self.settings
        prices = prices_of(
            settings.slab,
            settings.sparsity,
            n_variables=len(self.variables),
            n_obs=self.n_counted,
            max_factors=settings.max_factors,
            correlated=settings.correlated,
        )
        return prices if settings.n_factors is None else prices.for_known_count()

    def _slab(self) -> dict[str, Any]:
        slab, n_variables = self.settings.slab, len(self.variables)
        if isinstance(slab, FractionalSlab):
            return {"fraction": slab._value(self.n_obs, n_variables, self.settings.max_factors)}
        if isinstance(slab, GaussianSlab):
            return {"slab_mean": slab.variance}
        if isinstance(slab, AdaptiveSlab):
            return {"slab_shape": -slab.shape, "slab_mean": slab.scale / slab.shape}
        return {"slab_shape": slab.shape, "slab_mean": slab.mean or n_variables}


def _counted_rows(data: PreparedData, settings: Settings) -> tuple[Floats, int]:
    """A root, and the number of rows that it counts as."""
    if settings.model_error is not None or len(data.incomplete) or not data.is_plain:
        count = full_count(data)
        return data.expected_root * np.sqrt(count / (data.n_obs - 1)), count
    root, count = data.root, data.n_obs
    if not settings.centring_costs_row:
        return root, count
    if count > len(root):
        return root, count - 1
    # Centred rows are dependent, and the direction in which they cancel can go.
    return np.linalg.eigh(root @ root.T)[1][:, 1:].T @ root, count - 1


def sample_variances(data: PreparedData) -> Floats:
    return np.einsum("rv,rv->v", data.expected_root, data.expected_root) / (data.n_obs - 1)


def _unexplained(data: PreparedData, nu: float, counts_freedom: bool) -> Floats:
    """Each variable's variance given the others, by the paper's ridge regression.

    With about as many variables as rows that is far too small, unless it counts the degrees of
    freedom that the regression has used. Woodbury's identity keeps the work to the smaller of the
    numbers of rows and variables.
    """
    variances, n_obs = sample_variances(data), data.n_obs
    rows = data.expected_root / np.sqrt(2 * nu * variances)
    factor = cholesky(np.eye(len(rows)) + rows @ rows.T, lower=True)
    leverages = (solve_triangular(factor, rows, lower=True) ** 2).sum(axis=0)
    # The exact value is at least this, but the subtraction loses it when n_obs is huge.
    rest = np.maximum(1 - leverages, 1 / (1 + n_obs / (2 * nu)))
    residual = 1 / rest - 1
    if counts_freedom:
        least = 2 * nu / (2 * nu + data.n_variables)
        residual /= np.maximum(1 - (leverages.sum() - leverages) / (n_obs - 1), least)
    return nu * variances * (1 + residual) / (nu + n_obs / 2)
