"""Notes on data that can be fitted, but are probably not what the user meant."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sbfa._data.profile import Profile
from sbfa._reading.conventions.matrices import is_symmetric
from sbfa._reading.conventions.names import names_ids, names_people
from sbfa._support.types import Flags, Floats
from sbfa._support.wording import named

_FEWEST_ROWS_FOR_ORDER = 10
_FEWEST_ROWS_FOR_LEVELS = 30
_PERSISTENT = 0.9
_RANDOM_WALK = 8.0
"""T times (1 - autocorrelation) stays below this for most random walks of any length T."""


def probable_mistakes(
    profile: Profile, labels: pd.Index, variables: Flags, deviation: Floats
) -> Iterator[str]:
    """`deviation` has each column's standard deviation, where it is one of the variables."""
    ids = variables & _identifiers(profile, labels)
    if ids.any():
        yield (
            "Some columns look like an id or a date, not a variable, and if so should be dropped "
            f"or made the index: {named(labels[ids])}."
        )
    if (levels := _in_levels(profile, variables & ~ids, deviation)).any():
        yield (
            "Some columns look like series in levels, with an autocorrelation near 1, but rows "
            f"are taken as independent, so use differences or returns: {named(labels[levels])}."
        )


def binary_as_continuous(profile: Profile, labels: pd.Index, variables: Flags) -> Iterator[str]:
    if (binary := variables & profile.two_valued & (profile.n_numbers >= 10)).any():
        yield (
            "Some columns are binary but are treated as continuous, which weakens their loadings "
            f"and can add factors, so consider ordinal='auto': {named(labels[binary])}."
        )


def matrix_as_observations(values: Floats) -> Iterator[str]:
    """A square table that is symmetric, or one triangle, and whose diagonal could be variances."""
    if len(values) != values.shape[1] or not (np.diag(values) > 0).all():
        return
    if is_symmetric(values):
        yield (
            "The data look like a correlation or covariance matrix but are used as observations; "
            "to fit a matrix, use Sampler.from_covariance(matrix, n_obs)."
        )


def _identifiers(profile: Profile, labels: pd.Index) -> Flags:
    steps = profile.steps
    ordered = np.maximum(steps.rises, steps.falls) == steps.count
    ids = profile.whole & ordered & (steps.count >= _FEWEST_ROWS_FOR_ORDER - 1)
    # An item can be called "ID" too, but it has few values.
    spread_out = np.diff(profile.extremes, axis=0)[0] >= _FEWEST_ROWS_FOR_ORDER
    for column in np.flatnonzero(profile.whole & spread_out).tolist():
        name = str(labels[column])
        ids[column] |= names_ids(name) or names_people(name) or name.lower() == "index"
    return ids


def _in_levels(profile: Profile, variables: Flags, deviation: Floats) -> Flags:
    """Stationary series can be persistent too, so a few of them must look like random walks."""
    steps = profile.steps
    shortfall = steps.squares / np.maximum(steps.count, 1) / (2 * deviation**2)
    persistent = (
        variables & (steps.count >= _FEWEST_ROWS_FOR_LEVELS) & (shortfall < 1 - _PERSISTENT)
    )
    if persistent.sum() >= max(variables.sum() / 3, 2):
        return persistent
    sorted_by = (steps.rises == 0) | (steps.falls == 0)
    return persistent & ~sorted_by & (steps.count * shortfall < _RANDOM_WALK)
