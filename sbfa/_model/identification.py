"""Whether a pattern of loadings identifies the variances, and the rotation that fixes the rest."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sbfa._core.shared.counting import breaking_columns
from sbfa._support.types import Floats


def counting_rule(pattern: ArrayLike) -> bool:
    """Whether every q nonzero columns have loadings in at least 2q + 1 rows.

    That guarantees unique variances for almost all values of the loadings. `pattern` is
    (variable, factor), and only its zeros matter. Zero rows and columns are ignored.
    """
    return not counting_rule_violation(pattern)


def counting_rule_violation(pattern: ArrayLike) -> tuple[Hashable, ...]:
    """The columns that together break the counting rule: none if it holds.

    They are labels for a data frame and positions otherwise. Removing them leaves columns that
    pass.
    """
    included = _matrix("pattern", pattern) != 0
    nonzero = np.flatnonzero(included.any(axis=0))
    positions = nonzero[breaking_columns(included[:, nonzero])]
    labels = pattern.columns[positions] if isinstance(pattern, pd.DataFrame) else positions
    return tuple(labels.tolist())


def to_glt(loadings: ArrayLike, *, tolerance: float = 1e-10) -> Any:
    """Rotate loadings to generalised lower triangular form, which keeps their cross-product.

    Each column then starts lower than the one before, with a positive loading, and columns beyond
    the rank are zero. Entries below `tolerance` times their row's length count as zero.
    A data frame comes back as a data frame.
    """
    rotated = _matrix("loadings", loadings)
    negligible = tolerance * np.linalg.norm(rotated, axis=1)
    rank = 0
    for row in range(len(rotated)):
        rest = rotated[row, rank:]
        if np.linalg.norm(rest) > negligible[row]:
            rotation, length = np.linalg.qr(rest[:, None], mode="complete")
            rotation[:, 0] *= np.sign(length[0, 0])
            rotated[row:, rank:] = rotated[row:, rank:] @ rotation
            rank += 1
        rotated[row, rank:] = 0
    rotated[np.abs(rotated) <= negligible[:, None]] = 0
    if isinstance(loadings, pd.DataFrame):
        return pd.DataFrame(rotated, index=loadings.index, columns=loadings.columns)
    return rotated


def _matrix(name: str, value: ArrayLike) -> Floats:
    try:
        matrix = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a table of numbers: {error}.") from None
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be (variable, factor), but its shape is {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} has missing or infinite entries. Write 0 for a zero loading.")
    return matrix
