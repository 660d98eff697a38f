"""Tables with nothing wrong, and the means to see what screening says of them."""

import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sbfa
from sbfa._data import prepare

SAMPLES = Path(__file__).with_name("samples")


def ratings(n_rows=300, n_factors=3, n_items=6, *, low=1, high=5, lean=0.0, loading=0.7, seed=0):
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((n_rows, n_factors)).repeat(n_items, axis=1)
    traits = loading * factors + np.sqrt(1 - loading**2) * rng.standard_normal(factors.shape)
    values = ((low + high) / 2 + (high - low) * (lean + traits / 4)).round().clip(low, high)
    return pd.DataFrame(values).add_prefix("q")


def screened(data, **options):
    with warnings.catch_warnings(action="ignore", category=sbfa.DataWarning):
        return prepare(data, standardize=True, **options)


def read(source, **options):
    """A sample's name, a path, or a frame that is written as CSV first."""
    if isinstance(source, pd.DataFrame):
        source = io.StringIO(source.to_csv(index=False))
    elif isinstance(source, str):
        source = SAMPLES / source
    with warnings.catch_warnings(action="ignore", category=sbfa.DataWarning):
        return sbfa.read_table(source, **options)


def as_file_and_frame(frame):
    """Each judgement must be the same for both."""
    yield screened(read(frame))
    yield screened(pd.read_csv(io.StringIO(frame.to_csv(index=False))))


def said(data):
    return " ".join(data.notes)
