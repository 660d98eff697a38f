"""The splits on which a run's draws disagree. Sampling tries those more often than others."""

from typing import NamedTuple

import numpy as np
from scipy.constants import golden_ratio

from sbfa._core.correlated.block import LARGEST_FRAME
from sbfa._model.draws import Draws
from sbfa._support.types import Floats

_COMPARISONS, _MOST_COMPARED = 300, 1000
_NEAR_DRAWS = 400
"""Draws are near if a run holds this many such steps: as many as it needs effective draws."""
_SHARPNESS = 8
_MOST_SLOWNESS = 10
_MOST_SPLITS = 150


class Split(NamedTuple):
    """Two factors of one draw that another draw has as one."""

    rows: tuple[int, ...]
    """The variables that load on any of the three."""
    first: tuple[float, ...]
    """Their loadings on the part that is most like the whole, in units of the errors."""
    second: tuple[float, ...]
    correlation: float


def open_splits(draws: Draws) -> tuple[Split, ...]:
    """Those met between random draws, listed more often the less they differ between near ones."""
    if len(draws) < 2:
        return ()
    # The golden ratio's multiples fill the unit interval evenly.
    steps = np.arange(1, min(_COMPARISONS, len(draws)) + 1)
    ones = (len(draws) * (steps * golden_ratio % 1)).astype(int)
    others = (len(draws) * (steps * golden_ratio**0.5 % 1)).astype(int)
    lag = max(len(draws) // _NEAR_DRAWS, 1)
    far, near = (
        [split for at in zip(ones, each, strict=True) for split in _differences(draws, *at)]
        for each in (others, np.abs(ones - lag))
    )
    if not far:
        return ()
    step, n_variables = len(far) // _MOST_COMPARED + 1, draws.variances.shape[1]
    far = far[::step]
    directions = _directions(far, n_variables)
    met, met_nearby = (
        ((directions @ _directions(each, n_variables).T) ** _SHARPNESS).sum(axis=1)
        for each in (far, near[::step])
    )
    slowness = np.minimum((met + 1) / (met_nearby + 1), _MOST_SLOWNESS)
    weights = np.cumsum(slowness / np.sqrt(np.maximum(met, 1)))
    marks = (np.arange(_MOST_SPLITS) + 0.5) / _MOST_SPLITS * weights[-1]
    return tuple(far[at] for at in np.searchsorted(weights, marks))


def _directions(splits: list[Split], n_variables: int) -> Floats:
    """Unit vectors that are alike, but for their sign, where splits part the same variables."""
    vectors = np.zeros((len(splits), n_variables))
    for vector, split in zip(vectors, splits, strict=True):
        vector[list(split.rows)] = np.square(split.second) - np.square(split.first)
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + np.finfo(float).tiny)


def _differences(draws: Draws, one: int, other: int) -> list[Split]:
    parts, wholes = _signals(draws, one), _signals(draws, other)
    if not (parts.size and wholes.size):
        return []
    likeness = np.abs(parts.T @ wholes) / np.linalg.norm(wholes, axis=0)
    homes, splits = likeness.argmax(axis=1), []
    for home in np.flatnonzero(np.bincount(homes) > 1):
        sharing = np.flatnonzero(homes == home)
        first, *rest = sharing[np.argsort(-likeness[sharing, home])]
        for second in rest:
            rows = np.flatnonzero(parts[:, [first, second]].any(axis=1) | (wholes[:, home] != 0))
            if len(rows) <= LARGEST_FRAME:
                closest, next_one = map(tuple, parts[rows][:, [first, second]].T.round(3).tolist())
                correlation = round(float(draws.factor_correlations(one)[first, second]), 3)
                splits.append(Split(tuple(rows.tolist()), closest, next_one, correlation))
    return splits


def _signals(draws: Draws, draw: int) -> Floats:
    return draws.loadings(draw) / np.sqrt(draws.variances[draw])[:, None]
