"""A correlation or covariance matrix that is passed as observations."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.screening.sheet import Finding, Sheet


def matrix_as_observations(sheet: Sheet) -> Iterator[Finding]:
    if len(sheet.values) != len(sheet.labels):
        return
    known = np.nan_to_num(sheet.values)
    is_triangle = not (np.triu(known, 1).any() and np.tril(known, -1).any())
    if (np.diag(known) > 0).all() and (is_triangle or np.allclose(known, known.T, 1e-3, atol=0)):
        yield (
            "The data look like a correlation or covariance matrix but are used as observations. "
            "To fit a matrix, use Sampler.from_covariance(matrix, n_obs)."
        )
