"""Small data sets and comparisons shared by the tests of data preparation."""

import warnings

import numpy as np
import pandas as pd

from sbfa import DataWarning
from sbfa._data import prepare


def factor_frame(n_obs=60, n_variables=6, n_factors=2, seed=0):
    """Unit variances, with variable i loading 0.8 on factor i modulo `n_factors`."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((n_obs, n_factors))[:, np.arange(n_variables) % n_factors]
    values = 0.8 * factors + 0.6 * rng.standard_normal((n_obs, n_variables))
    return pd.DataFrame(values, columns=[f"v{i}" for i in range(n_variables)])


def with_gaps(frame, share, seed=1):
    return frame.mask(np.random.default_rng(seed).random(frame.shape) < share)


def prepared(data, *expected, standardize=True, using=prepare, **options):
    """Prepare the data, which must give one note and one warning for each expected phrase."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = using(data, standardize=standardize, **options)
    assert [(each.category, str(each.message)) for each in caught] == [
        (DataWarning, note) for note in result.notes
    ]
    assert len(result.notes) == len(expected), result.notes
    for phrase, note in zip(expected, result.notes, strict=True):
        assert phrase in note
    return result


def with_reference(frame, *expected):
    """For a fixture: a frame, and what its variants must be prepared as."""
    return frame, prepared(frame, *expected)


def assert_same(result, reference, tolerance=1e-9):
    assert result.n_obs == reference.n_obs
    for name in ("mean", "scale", "root", "incomplete", "expected_root"):
        actual, desired = getattr(result, name), getattr(reference, name)
        assert actual.shape == desired.shape, name
        np.testing.assert_allclose(actual, desired, tolerance, tolerance, err_msg=name)
