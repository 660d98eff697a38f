"""The first stage: what the rows would have given, had they been normal and without covariates.

Under model error the factors are fitted to this estimate, which makes that an approximation. The
exact model starts from it, and takes its priors' scales from it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.special import ndtr, stdtrit

from sbfa._data.heavy_tails import fit_tails
from sbfa._data.moments import estimate_moments
from sbfa._data.polychoric import made_definite, margin, polychoric
from sbfa._data.prepared import Ordinal, Tails
from sbfa._data.rows import Rows, column_norms, triangle
from sbfa._support.types import Floats, Integers

_SINGULAR = 1e-9


@dataclass(frozen=True, eq=False)
class FirstStage:
    """In the variables' own units, and for ordinal items in those of their latent residuals."""

    mean: Floats
    root: Floats
    """Rows whose cross-products are the residuals' covariance, or their scale matrix."""
    effects: Floats
    """(term, variable)."""
    residuals: Floats
    """By row, with gaps. Ordinal items have their categories' scores."""
    ordinal: Ordinal | None
    tails: Tails | None


def first_stage(values: Floats, design: Floats, ordinal: Ordinal | None, heavy: bool) -> FirstStage:
    """`design` has the centred covariates. Of `ordinal`, only the items and categories are read."""
    (n_rows, n_terms), values = design.shape, values.copy()
    items = ordinal.items if ordinal else np.zeros(0, dtype=int)
    tails = fit_tails(np.delete(values, items, axis=1), design) if heavy else None
    if ordinal:
        codes, thresholds, reliabilities = ordinal.codes(values), [], np.zeros(len(items))
        for at, categories in enumerate(ordinal.categories):
            own, scores, reliabilities[at] = margin(codes[:, at], len(categories))
            values[:, items[at]] = np.r_[scores, np.nan][codes[:, at]]
            thresholds.append(own)
    mean, root = _moments(np.column_stack([design, values]), tails)
    if ordinal:
        root = _latent_root(root, n_terms + items, codes, thresholds, reliabilities)
    effects = linalg.solve_triangular(root[:n_terms, :n_terms], root[:n_terms, n_terms:])
    mean = mean[n_terms:] - mean[:n_terms] @ effects
    root = root[n_terms:, n_terms:] / np.sqrt(n_rows - 1 - n_terms)
    units = np.ones(values.shape[1])
    if ordinal:
        mean[items] = 0
        units[items] = column_norms(root)[items] * np.sqrt(1 - n_terms / (n_rows - 1))
        joined = np.concatenate(thresholds)
        joined = stdtrit(tails.freedom, ndtr(joined)) if tails else joined
        joined /= np.repeat(units[items], np.diff(ordinal.starts))
        ordinal = replace(ordinal, thresholds=joined, reliabilities=reliabilities)
    residuals = (values - mean - design @ effects) / units
    return FirstStage(mean, root / units, effects / units, residuals, ordinal, tails)


def _moments(values: Floats, tails: Tails | None) -> tuple[Floats, Floats]:
    """The weighted mean, and a triangle with the cross-products about it."""
    roots = np.sqrt(tails.weights) if tails else np.ones(len(values))
    centre = np.nanmedian(values, axis=0)
    rows = Rows(roots, roots[:, None] * (values - centre))
    if rows.missing.any():
        moments = estimate_moments(rows)
        return centre + moments.mean, triangle(moments.expected_root)
    whole = triangle(np.column_stack([rows.ones, rows.values]))
    return centre + whole[0, 1:] / whole[0, 0], whole[1:, 1:]


def _latent_root(
    root: Floats, items: Integers, codes: Integers, thresholds: list[Floats], reliabilities: Floats
) -> Floats:
    """With polychoric and polyserial correlations in place of those of the items' scores."""
    norms = column_norms(root)
    root = root / norms
    norms[items] = np.sqrt(len(codes) - 1)
    # Without a definite matrix of scores to compare with, the scores must do.
    if len(root) < root.shape[1] or np.diag(root).min() ** 2 < _SINGULAR:
        return root * norms
    of_scores, gains = root.T @ root, np.ones(len(norms))
    gains[items] = 1 / np.sqrt(reliabilities)
    latent, among = of_scores * gains * gains[:, None], np.ix_(items, items)
    latent[among] = polychoric(codes, thresholds, latent[among])
    np.fill_diagonal(latent, 1)
    return linalg.cholesky(made_definite(latent, of_scores)) * norms
