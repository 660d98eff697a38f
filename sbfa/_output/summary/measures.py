"""Fit, reliability and the classical counts, in a few sentences."""

import numpy as np

from sbfa._output.summary.layout import SCREEN_WIDTH, Paragraph, Section
from sbfa._output.summary.names import full_name, listing, short_names
from sbfa._results import Estimates
from sbfa._results.naming import lost_names_message
from sbfa._support.wording import counted

MOST_VARIABLES = 500
"""Beyond this the figures take seconds, so they are computed only for those who ask."""


def section(fit: Estimates) -> Section:
    data, lines = fit._sample.data, []
    if data.n_variables <= MOST_VARIABLES:
        lines += [fit_sentence(fit), _omega_sentence(fit)]
    if min(data.n_variables, data.n_obs) <= MOST_VARIABLES:
        lines.append(counts_sentences(fit))
    if lost := fit._lost_names:
        lines.append(f"Note: {lost_names_message(lost)}")
    return [Paragraph(line) for line in lines if line]


def fit_sentence(fit: Estimates) -> str:
    indices = fit.fit_indices
    figures = [
        f"{name.upper()} {indices[name]:.{2 if name == 'kmo' else 3}f}"
        for name in ("rmsea", "srmr", "cfi", "tli", "kmo")
        if not np.isnan(indices[name])
    ]
    text = f"Fit indices: {', '.join(figures)}." if figures else ""
    return " ".join(filter(None, [text, *undefined_sentences(fit, "rmsea", "cfi", "tli", "kmo")]))


def undefined_sentences(fit: Estimates, *names: str) -> list[str]:
    undefined, by_reason = fit.fit_indices.attrs["undefined"], dict[str, list[str]]()
    for name in names:
        if name in undefined:
            by_reason.setdefault(undefined[name], []).append(name.upper())
    return [
        f"No {' or '.join(filter(None, [', '.join(lacking[:-1]), lacking[-1]]))}: {reason}."
        for reason, lacking in by_reason.items()
    ]


def pairs_sentence(fit: Estimates) -> str:
    """The likely pairs, which a table of loadings does not show."""
    pairs = fit.correlated_pairs
    items = [
        f"{full_name(pair['first'])} with {full_name(pair['second'])} ({pair['correlation']:.2f})"
        for pair in pairs[pairs["probability"] >= 0.5].to_dict("records")
    ]
    if not items or not fit._sample.settings.pairs:
        return ""
    return f"Correlated errors: {listing(items, 4 * SCREEN_WIDTH)}."


def counts_sentences(fit: Estimates) -> str:
    ours, parallel, velicer = fit.factor_counts
    if ours == parallel == velicer:
        return f"Parallel analysis and Velicer's MAP also give {counted(ours, 'factor')}."
    text = f"Parallel analysis gives {counted(parallel, 'factor')}, and Velicer's MAP {velicer}."
    return f"{text} {_why(fit, ours, parallel, velicer)}"


def _why(fit: Estimates, ours: int, parallel: int, velicer: int) -> str:
    """The known tendency of each rule that would give this difference. It is not a test."""
    settings = fit._sample.settings
    if ours == parallel:
        if velicer < ours:
            return "MAP tends to miss factors that are weak or have few variables."
        return "MAP also counts groups of variables that share little, such as pairs."
    if ours < parallel:
        if ours == settings.max_factors:
            return f"This fit was limited to max_factors={ours}."
        if (fit.correlated_pairs["probability"] >= 0.5).any():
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


def _omega_sentence(fit: Estimates) -> str:
    table = fit.reliability
    omegas = table.loc[table["n_items"] > 1, "omega"]
    if omegas.empty:
        return ""
    names = short_names(omegas.index)
    text = ", ".join(f"{name} {omega:.2f}" for name, omega in zip(names, omegas, strict=True))
    if len(text) > SCREEN_WIDTH - 22:
        text = f"from {omegas.min():.2f} to {omegas.max():.2f}; see fit.reliability"
    return f"Reliability (omega): {text}."
