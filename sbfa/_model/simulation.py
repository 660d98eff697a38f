"""Draws from the prior, and data from a known model."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from sbfa._model.identification import counting_rule
from sbfa._model.pattern_prior import PatternPrior, draw_patterns
from sbfa._model.prices import prices_of
from sbfa._model.priors import AdaptiveSlab, Slab, SparsityPrior, usual_sparsity
from sbfa._model.settings import LeaderRule, factor_bound, resolve_max_factors
from sbfa._support.checks import instance_of, number_between, one_of, whole_number
from sbfa._support.types import Flags

_MOST_TRIES = 1000
_MANY_ROWS = 10**9


@dataclass(frozen=True, eq=False)
class PriorSample:
    n_factors_probability: pd.Series
    """Among identified patterns, indexed 0 to max_factors."""
    n_factors_probability_unscreened: pd.Series
    identified_share: float


@dataclass(frozen=True, eq=False)
class Simulation:
    data: pd.DataFrame
    loadings: pd.DataFrame
    variances: pd.Series

    @property
    def covariance(self) -> pd.DataFrame:
        return self.loadings @ self.loadings.T + np.diag(self.variances)


def sample_prior(
    n_variables: int,
    *,
    max_factors: int | None = None,
    max_spurious: int = 3,
    sparsity: SparsityPrior | None = None,
    leader_rule: LeaderRule = "any-order",
    slab: Slab | None = None,
    correlated: bool = False,
    n_obs: int | None = None,
    draws: int = 10_000,
    seed: int | None = None,
) -> PriorSample:
    """The prior of the number of factors, and the share of patterns that are identified.

    The result has `n_factors_probability`, `n_factors_probability_unscreened` and
    `identified_share`, as a `Posterior` does.

    None for `slab` is the default slab under "any-order". Under other rules it is the paper's,
    where the number follows from `sparsity`. `n_obs` matters only if `AdaptiveSlab` has a `price`.
    """
    n_variables = whole_number("n_variables", n_variables, 3)
    max_factors = resolve_max_factors(max_factors, n_variables, leader_rule, max_spurious)
    n_obs = _MANY_ROWS if n_obs is None else whole_number("n_obs", n_obs, 1)
    one_of("correlated", correlated, (True, False))
    if correlated and leader_rule != "any-order":
        raise ValueError("With correlated=True the zeros fix the rotation: leave out leader_rule.")
    if slab is not None:
        instance_of("slab", slab, get_args(Slab))
    elif leader_rule == "any-order":
        slab = AdaptiveSlab()
    sparsity = usual_sparsity(slab) if sparsity is None else sparsity
    instance_of("sparsity", sparsity, (SparsityPrior,))
    sizes = {"n_variables": n_variables, "n_obs": n_obs, "max_factors": max_factors}
    prices = prices_of(slab, sparsity, correlated=correlated, **sizes)
    a0, b0 = sparsity._a0(max_factors), sparsity.b0
    prior = PatternPrior(
        n_variables, max_factors, max_spurious, a0, b0, leader_rule, correlated, prices
    )
    rng = np.random.default_rng(seed)
    n_columns, identified = draw_patterns(prior, whole_number("draws", draws, 1), rng)
    if not identified.any():
        raise ValueError(
            "This prior gave no identified pattern. Lower max_factors, or take more draws."
        )

    def distribution(counts: np.ndarray) -> pd.Series:
        shares = np.bincount(counts, minlength=max_factors + 1) / len(counts)
        return pd.Series(shares, name="probability").rename_axis("n_factors")

    return PriorSample(
        distribution(n_columns[identified]), distribution(n_columns), float(identified.mean())
    )


def simulate(
    n_obs: int, n_variables: int, n_factors: int, *, density: float = 0.5, seed: int | None = None
) -> Simulation:
    """Normal data from an identified sparse factor model with unit error variances.

    Variable j leads factor j. Each loading below a leader is nonzero with probability `density`,
    with a random sign and a size between 0.8 and 1.2. The result has the `data`, and the true
    `loadings`, `variances` and `covariance`.
    """
    n_obs = whole_number("n_obs", n_obs, 1)
    n_variables = whole_number("n_variables", n_variables, 1)
    bound = factor_bound(n_variables, "distinct", 0)
    if whole_number("n_factors", n_factors, 0) > bound:
        raise ValueError(f"{n_variables} variables can identify at most {bound} factors.")
    if density != 1:
        number_between("density", density, high=1.0)
    rng = np.random.default_rng(seed)
    pattern = _identified_pattern(n_variables, n_factors, density, rng)
    signs = np.where(np.eye(*pattern.shape), 1, rng.choice([-1, 1], pattern.shape))
    loadings = np.where(pattern, signs * rng.uniform(0.8, 1.2, pattern.shape), 0.0)
    values = rng.standard_normal((n_obs, n_factors)) @ loadings.T
    values += rng.standard_normal((n_obs, n_variables))
    variables = pd.Index([f"y{number + 1}" for number in range(n_variables)])
    factors = pd.Index([f"F{number + 1}" for number in range(n_factors)])
    return Simulation(
        pd.DataFrame(values, columns=variables),
        pd.DataFrame(loadings, index=variables, columns=factors),
        pd.Series(1.0, index=variables, name="variance"),
    )


def _identified_pattern(
    n_variables: int, n_factors: int, density: float, rng: np.random.Generator
) -> Flags:
    for _ in range(_MOST_TRIES):
        pattern = np.tril(rng.random((n_variables, n_factors)) < density)
        np.fill_diagonal(pattern, True)
        if counting_rule(pattern):
            return pattern
    raise ValueError(
        f"density={density} is too low to identify {n_factors} factors from {n_variables} "
        "variables. Raise it, or ask for fewer factors."
    )
