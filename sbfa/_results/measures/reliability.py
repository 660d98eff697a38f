"""How reliable sums of items are. `keys` are (scale, variable): 1, -1 if reversed, or else 0."""

import numpy as np

from sbfa._model.implied.stack import Stack
from sbfa._support.types import Floats, Integers

_ROUNDS = 30
_TINY = 1e-12


def alpha(root: Floats, keys: Floats) -> Floats:
    """Cronbach's, from rows whose cross-products are the covariances. It needs two items."""
    sizes = np.abs(keys).sum(axis=1)
    sizes = np.where(sizes > 1, sizes, np.nan)
    own, total = np.abs(keys) @ np.square(root).sum(axis=0), np.square(root @ keys.T).sum(axis=0)
    return sizes / (sizes - 1) * (1 - own / np.where(total > 0, total, np.nan))


def omega(stack: Stack, keys: Floats) -> Floats:
    """McDonald's total omega by draw: the share of each sum's variance that the factors explain."""
    common, total = _sum_variances(stack, keys)
    return common / total


def omega_hierarchical(stack: Stack, keys: Floats, general: Floats) -> Floats:
    """By draw, the share of each sum's variance that is due to a general factor.

    `general` holds that factor's correlations with the others, by (draw, scale, factor).
    """
    return (keys @ stack.loadings * general).sum(axis=2) ** 2 / _sum_variances(stack, keys)[1]


def determinacy(stack: Stack) -> Floats:
    """By draw, the correlation of each factor with its best estimate from a complete row."""
    return np.sqrt((1 - np.einsum("daa->da", np.linalg.inv(stack.factor_precisions))).clip(0))


def general_loadings(correlations: Floats, members: Integers) -> Floats:
    """The correlation of each factor with the one that `members` share, for each Phi of a stack.

    It is a least-squares fit of one factor to their correlations. Two members load equally.
    """
    among = correlations[:, members][:, :, members] * (1 - np.eye(len(members)))
    values, vectors = np.linalg.eigh(among)
    loadings = vectors[:, :, -1] * np.sqrt(values[:, -1:] * len(members) / (len(members) - 1))
    for member in np.tile(np.arange(len(members)), _ROUNDS):
        others = np.square(loadings).sum(axis=1) - loadings[:, member] ** 2
        best = (among[:, member] * loadings).sum(axis=1) / others.clip(_TINY)
        loadings[:, member] = best.clip(-1, 1)
    loadings *= np.where(loadings[:, :1] < 0, -1, 1)
    result = np.einsum("dab,db->da", correlations[:, :, members], loadings)
    result /= np.square(loadings).sum(axis=1, keepdims=True).clip(_TINY)
    result[:, members] = loadings
    return result.clip(-1, 1)


def _sum_variances(stack: Stack, keys: Floats) -> tuple[Floats, Floats]:
    """By draw and scale: the factors' part, and the whole, which is NaN without items."""
    sums = keys @ stack.loadings
    common = (sums @ stack.correlations * sums).sum(axis=2)
    shared = np.einsum("dv,sv,dvs->ds", stack.covariances, keys, keys.T[stack.partners])
    return common, np.where(keys.any(axis=1), common + stack.variances @ keys.T**2 + shared, np.nan)
