"""Fit and the classical counts, in a few sentences."""

import numpy as np

from sbfa._output.summary.layout import SCREEN_WIDTH, Section
from sbfa._output.summary.names import full_name, joined, listing
from sbfa._results import Estimates, Factors, LevelEstimates
from sbfa._support.wording import counted

_MOST_VARIABLES = 500
"""Beyond this the figures take seconds, so they are computed only for those who ask."""


def section(level: LevelEstimates) -> Section:
    data = level._fit._sample.data
    if data.n_variables <= _MOST_VARIABLES:
        yield fit_sentence(level)
    if min(data.n_variables, data.n_obs) <= _MOST_VARIABLES:
        yield counts_sentences(level)


def fit_sentence(factors: Factors) -> str:
    undefined, by_reason = factors.fit_indices.attrs["undefined"], dict[str, list[str]]()
    for name in ("rmsea", "cfi", "tli", "kmo"):
        if name in undefined:
            by_reason.setdefault(undefined[name], []).append(name.upper())
    reasons = [f"No {joined(lacking, 'or')}: {reason}." for reason, lacking in by_reason.items()]
    figures = fit_figures(factors, "rmsea", "srmr", "cfi", "tli", "kmo")
    return " ".join([f"Fit indices: {figures}."] * bool(figures) + reasons)


def fit_figures(factors: Factors, *names: str) -> str:
    indices = factors.fit_indices
    return ", ".join(
        f"{name.upper()} {indices[name]:.{2 if name == 'kmo' else 3}f}"
        for name in names
        if not np.isnan(indices[name])
    )


def pairs_sentence(factors: Factors) -> str:
    """The likely pairs, which are part of a sparse model but not of its loadings."""
    items = [
        f"{full_name(pair.first)} with {full_name(pair.second)} ({pair.correlation:.2f})"
        for pair in factors._likely_pairs
    ]
    if not (items and factors._solution._is_sparse and factors._fit._sample.settings.pairs):
        return ""
    return f"Correlated errors: {listing(items, 4 * SCREEN_WIDTH)}."


def counts_sentences(level: LevelEstimates) -> str:
    ours, parallel, velicer = level._counts
    if ours == parallel == velicer:
        return f"Parallel analysis and Velicer's MAP also give {counted(ours, 'factor')}."
    text = f"Parallel analysis gives {counted(parallel, 'factor')}, and Velicer's MAP {velicer}."
    if ours in (parallel, velicer) or not level._solution._is_sparse:
        return text
    return f"{text} {_why(level._fit, ours, parallel)}"


def _why(fit: Estimates, ours: int, parallel: int) -> str:
    """The known tendency of parallel analysis that would give this difference. It is no test."""
    settings = fit._sample.settings
    if ours < parallel:
        if ours == settings.max_factors:
            return f"This fit was limited to max_factors={ours}."
        if any(pair.probability >= 0.5 for pair in fit._pairs):
            return "Parallel analysis can count a correlated pair as a factor; sbfa does not."
        return "Parallel analysis can count weak, scattered correlation that sbfa leaves as error."
    if settings.model_error is None and fit._sample.data.n_obs > fit._sample.data.n_variables:
        return (
            "Parallel analysis counts only large components, whereas the exact model gives a "
            "factor to any shared variance that it can detect, and so finds more as rows are added."
        )
    return (
        "Parallel analysis counts only large components, so it merges correlated factors and "
        "misses small ones."
    )
