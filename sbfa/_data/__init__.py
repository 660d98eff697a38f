"""From the user's data to what the sampler needs."""

import numpy as np
import pandas as pd

from sbfa._data.prepared import PreparedData

__all__ = ["PreparedData", "prepare", "prepare_covariance"]


def _triangle(rows):
    root = np.linalg.qr(rows, mode="r")
    return np.ascontiguousarray(root * np.where(np.diag(root) < 0, -1.0, 1.0)[:, None])


def prepare(data, *, standardize: bool) -> PreparedData:
    frame = pd.DataFrame(data).astype(float)
    values = frame.to_numpy()
    mean = np.nanmean(values, axis=0)
    scale = np.nanstd(values, axis=0, ddof=1) if standardize else np.ones(len(mean))
    rows = (values - mean) / scale
    gaps = np.isnan(rows).any(axis=1)
    root = _triangle(rows[~gaps])
    expected = _triangle(np.nan_to_num(rows)) if gaps.any() else root
    incomplete = np.ascontiguousarray(rows[gaps])
    return PreparedData(frame.columns, len(rows), mean, scale, root, incomplete, expected, frame, ())


def prepare_covariance(matrix, n_obs: int, *, standardize: bool) -> PreparedData:
    frame = pd.DataFrame(matrix).astype(float)
    values = frame.to_numpy()
    size = len(values)
    scale = np.sqrt(np.diag(values)) if standardize else np.ones(size)
    root = np.ascontiguousarray(np.linalg.cholesky(values * (n_obs - 1)).T / scale)
    none = np.empty((0, size))
    return PreparedData(frame.columns, n_obs, np.zeros(size), scale, root, none, root, None, ())
