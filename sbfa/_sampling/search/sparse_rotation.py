"""Rotate dense loadings to ones with many zeros, by finding one sparse direction at a time.

Varimax and its kin want few large loadings in each row. They miss the sparse rotation when rows
load on several factors, and so do moves that turn two factors at a time.
"""

import numpy as np

from sbfa._support.types import Floats

_MOST_DIRECTIONS = 1000
_MOST_CELLS = 100_000
_STEPS = 30
_STEP_LENGTH = 0.65
_REFINED_SHARE = 0.05
_NARROWING = (1.5, 1.2, 1.0, 1.0, 1.0)
_LEAST_NOVELTY = 0.75


def sparse_rotation(loadings: Floats, width: float, rng: np.random.Generator) -> Floats:
    """A loading counts as zero within about `width` times its column's root mean square.

    The new factors are only nearly uncorrelated, as the true ones are in a sample.
    """
    basis, to_factors = _whitened(loadings)
    remaining, found = np.eye(loadings.shape[1]), []
    while remaining.shape[1]:
        part, to_remaining = _whitened(loadings @ remaining)
        candidates = _climb(part, width, rng) @ to_remaining.T @ remaining.T
        refined = _refine(basis, _unit(candidates @ loadings.T @ basis), width)
        scores = _closeness(refined @ basis.T, width).sum(axis=1)
        factors = _unit(refined @ to_factors.T)
        is_new = np.linalg.norm(factors @ remaining, axis=1) > _LEAST_NOVELTY
        found.append(factors[np.argmax(scores * is_new)] if is_new.any() else _unit(candidates)[0])
        remaining = remaining @ np.linalg.svd((found[-1] @ remaining)[None])[2][1:].T
    return loadings @ np.transpose(found)


def _whitened(loadings: Floats) -> tuple[Floats, Floats]:
    """Columns of mean square 1 and without correlation, and the matrix that makes them."""
    left, lengths, right = np.linalg.svd(loadings, full_matrices=False)
    root_rows = np.sqrt(len(loadings))
    return left * root_rows, right.T * root_rows / np.maximum(lengths, 1e-8 * lengths[0])


def _climb(basis: Floats, width: float, rng: np.random.Generator) -> Floats:
    """The directions that end with the most zeros, best first, of many that start at random."""
    n_rows, n_columns = basis.shape
    count = max(min(_MOST_DIRECTIONS, 8 * n_columns**2, _MOST_CELLS // n_rows), 20)
    directions = _unit(rng.standard_normal((count, n_columns), dtype=np.float32))
    single = basis.astype(np.float32)
    for _ in range(_STEPS):
        columns = directions @ single.T
        closeness = _closeness(columns, width)
        scores = closeness.sum(axis=1, keepdims=True) + 1
        directions = _unit(
            directions - (columns * closeness) @ single * (_STEP_LENGTH / width / scores)
        )
    return directions[np.argsort(-scores[:, 0])[: max(int(_REFINED_SHARE * count), 3)]]


def _refine(basis: Floats, directions: Floats, width: float) -> Floats:
    """Inverse iteration towards the direction in which the near zeros are smallest."""
    ridge = 1e-6 * np.eye(basis.shape[1])
    for narrowing in _NARROWING:
        weights = _closeness(directions @ basis.T, narrowing * width)
        grams = (basis.T * weights[:, None]) @ basis + ridge
        directions = _unit(np.linalg.solve(grams, directions[..., None])[..., 0])
    return directions


def _closeness(columns: Floats, width: float) -> Floats:
    """To zero. The cap keeps single precision clear of denormal numbers, which are slow."""
    return np.exp(np.maximum(columns * columns * (-0.5 / width**2), -30))


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.sqrt(np.einsum("rc,rc->r", rows, rows))[:, None]
