"""A correlation or covariance matrix that is passed as observations."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.screening.finding import Finding
from sbfa._data.screening.sheet import Sheet
from sbfa._reading.conventions.matrices import is_symmetric


def matrix_as_observations(sheet: Sheet) -> Iterator[Finding]:
    values = sheet.values
    if len(values) == values.shape[1] and (np.diag(values) > 0).all() and is_symmetric(values):
        yield Finding(
            "The data look like a correlation or covariance matrix but are used as observations.",
            remedy="To fit a matrix, use Sampler.from_covariance(matrix, n_obs).",
        )
