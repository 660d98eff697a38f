"""How many normal rows a matrix of polychoric correlations is worth.

Categories add noise to every correlation alike, while a model of the matrix expects little of it
in the directions that the factors leave. So the noise is measured in those directions, on tables
that are simulated from an exact model: the scaling of Satorra and Bentler, by bootstrap.
"""

import numpy as np

from sbfa._data.polychoric import margin
from sbfa._data.prepared import Ordinal
from sbfa._data.rows import correlations_of
from sbfa._data.two_stage import first_stage
from sbfa._support.types import Floats

_FREEDOM_WANTED = 3000
"""Over all simulated tables. The result then has an error of about 3%."""
_MOST_TABLES = 20
_MOST_ROWS = 3000
_LEAST_VARIANCE = 0.1
_STEPS = 25


def efficiency(values: Floats, ordinal: Ordinal, root: Floats) -> float | None:
    """The worth of a row. `root` is the first stage's. None if factors fit any such matrix."""
    (n_rows, n_variables), rng = values.shape, np.random.default_rng(0)
    if n_rows <= n_variables:
        return None
    loadings = _few_factors(correlations_of(root), n_rows * ordinal.reliabilities.mean() ** 2)
    n_left = n_variables - loadings.shape[1]
    if (freedom := n_left * (n_left + 1) // 2 - n_variables) < 1:
        return None
    variances = 1 - (loadings**2).sum(axis=1)
    truth, places = loadings @ loadings.T + np.diag(variances), variances.argsort().argsort()
    by_item = zip(ordinal.codes(values).T, ordinal.categories, strict=True)
    thresholds = [margin(codes, len(categories))[0] for codes, categories in by_item]
    n_rows, misfits = min(n_rows, max(_MOST_ROWS, 10 * n_variables)), []
    for _ in range(min(-(-_FREEDOM_WANTED // freedom), _MOST_TABLES)):
        # Each variable gets the same random numbers in any order of the columns.
        rows = rng.standard_normal((n_rows, n_variables))[:, places] * np.sqrt(variances)
        rows += rng.standard_normal((n_rows, loadings.shape[1])) @ loadings.T
        cut_into_categories(rows, ordinal, thresholds)
        found = first_stage(rows, rows[:, :0], ordinal, heavy=False).root
        misfits.append(_misfit(correlations_of(found) - truth, loadings, variances))
    return min(float(freedom / (n_rows * np.mean(misfits))), 1.0)


def cut_into_categories(rows: Floats, ordinal: Ordinal, thresholds: list[Floats]) -> None:
    """In place. No item may be constant, so its lowest and highest rows get the outer ones."""
    for item, categories, own in zip(ordinal.items, ordinal.categories, thresholds, strict=True):
        latent = rows[:, item].copy()
        rows[:, item] = np.where(np.isnan(latent), np.nan, categories[np.searchsorted(own, latent)])
        rows[[np.nanargmin(latent), np.nanargmax(latent)], item] = categories[[0, -1]]


def _few_factors(correlations: Floats, n_rows: float) -> Floats:
    """Principal axes, as many as stand out from the eigenvalues of noise."""
    edge = (1 + np.sqrt(len(correlations) / n_rows)) ** 2
    count = max(int((np.linalg.eigvalsh(correlations) > edge).sum()), 1)
    variances = np.full(len(correlations), 0.5)
    for _ in range(_STEPS):
        values, vectors = np.linalg.eigh(correlations - np.diag(variances))
        loadings = vectors[:, -count:] * np.sqrt(values[-count:].clip(1e-6))
        common = (loadings**2).sum(axis=1)
        variances = (1 - common).clip(_LEAST_VARIANCE)
    signs = np.where((loadings**3).sum(axis=0) < 0, -1, 1)
    return loadings * signs * np.sqrt((1 - variances) / common.clip(1e-12))[:, None]


def _misfit(errors: Floats, loadings: Floats, variances: Floats) -> float:
    """The chi-square of one row that other loadings and variances could not take up."""
    weighted = loadings / variances[:, None]
    left = np.diag(1 / variances) - weighted @ np.linalg.pinv(loadings.T @ weighted) @ weighted.T
    turned = left @ errors
    pulls = (turned * left).sum(axis=1)
    return float((turned * turned.T).sum() - pulls @ np.linalg.lstsq(left**2, pulls)[0]) / 2
