"""A Sample whose draws are made up, so that predictions can be checked without a sampler."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import sparse

from sbfa._model.draws import Draws

UNITS = np.array([1e-3, 1, 5, 1e3, 2, 0.5, 1])


def some_rows(n_obs=40, share=0.2, seed=0):
    rng = np.random.default_rng(seed)
    values = (rng.standard_normal((n_obs, 1)) + rng.standard_normal((n_obs, 7)) + 3) * UNITS
    values[rng.random(values.shape) < share] = np.nan
    return pd.DataFrame(values, [f"r{i}" for i in range(n_obs)], list("abcdefg"))


def some_draws(n_columns, identified=None, seed=1):
    rng = np.random.default_rng(seed)
    shape, unused = (sum(n_columns), 7), np.zeros(len(n_columns))
    columns = sparse.csr_array(rng.normal(0.5, 0.3, shape) * (rng.random(shape) < 0.7))
    variances = rng.uniform(0.2, 0.8, (len(n_columns), 7))
    identified = np.array([True] * len(n_columns) if identified is None else identified)
    return Draws(columns, np.array(n_columns), variances, identified, unused, unused, unused)


def sample_of(data, draws):
    return SimpleNamespace(data=data, draws=draws)
