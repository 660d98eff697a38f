"""Codes for a missing value: how to tell one from an answer, and how to blank it."""

from collections.abc import Sequence

import numpy as np

from sbfa._support.types import Flags, Floats

_MILD = 1.2


def missing_option(codes: dict[int, list[float]], names: Sequence[object], values: Floats) -> str:
    """The argument of `read_table` that blanks these codes, which are given by column position.

    It names the columns where others hold the same numbers as values.
    """
    every = sorted({code for own in codes.values() for code in own})
    others = (list(set(every) - set(codes.get(n, ()))) for n in range(len(names)))
    if not any(np.isin(values[:, n], rest).any() for n, rest in enumerate(others)):
        return f"missing={_written(every)}"
    entries = (f"{str(names[column])!r}: {_written(own)}" for column, own in sorted(codes.items()))
    return f"missing={{{', '.join(entries)}}}"


def _written(codes: Sequence[float]) -> str:
    return f"[{', '.join(f'{round(code, 2):.12g}' for code in codes)}]"


def evidence_of_code(items: Floats, at_end: Flags, end: float) -> float:
    """The log likelihood ratio of "these cells are random people's" to "they are answers"."""
    rest = np.where(at_end, np.nan, items)
    known = ~np.isnan(rest)
    counts = np.maximum(known.sum(axis=0), 1)
    means = np.nansum(rest, axis=0) / counts
    centred = np.where(known, rest - means, 0.0)
    deviations = np.sqrt((centred**2).sum(axis=0) / counts).clip(1e-9)
    scores = centred / deviations
    correlations = scores.T @ scores / len(items)
    # Weights without what chance alone would give.
    weights = np.where(np.abs(correlations) > 2 / np.sqrt(len(items)), correlations, 0.0)
    np.fill_diagonal(weights, 0.0)
    told = at_end.any(axis=1)
    # By row, the direction in which the other answers would lie if the cells were answers.
    expected = (at_end * np.sign(end - means)) @ weights * known
    expected, scores = expected[told], scores[told]
    spreads = np.sqrt(np.einsum("ij,ij->i", expected @ correlations, expected).clip(1e-12))
    found = np.einsum("ij,ij->i", expected, scores) / spreads
    # How far, for someone only _MILD standard deviations out, so that real answers pass easily.
    shifts = np.minimum(_MILD * (expected**2).sum(axis=1) / spreads / at_end[told].sum(axis=1), 1.0)
    return float((shifts * (shifts / 2 - found)).sum())
