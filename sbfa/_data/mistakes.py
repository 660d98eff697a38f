"""Notes on data that can be fitted, but are probably not what the user meant."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sbfa._data.profile import MISSING_CODES, Profile
from sbfa._types import Flags, Floats
from sbfa._wording import listed, named, quoted

_ID_NAME = re.compile(
    r"(?i:(.*[\W_])?id|id[\W_].*|unnamed: 0|index|subject|participant|respondent|case)"
    r"|.*[a-z]I[dD]"
)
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
    if (binary := variables & profile.two_valued & (profile.n_numbers >= 10)).any():
        yield (
            "Some columns are binary but are treated as continuous, which weakens their loadings "
            f"and can add factors: {named(labels[binary])}."
        )


def missing_codes(profile: Profile, labels: pd.Index, variables: Flags) -> Iterator[str]:
    """A usual code that lies far outside the rest of its column."""
    low, high = profile.ordinary_extremes
    gaps = np.array([low - profile.extremes[0], profile.extremes[1] - high])
    plausible = (np.abs(profile.extremes) < 100) & (profile.extremes % 1 == 0)
    far = gaps >= np.where(plausible, 1.0, 0.25) * (high - low)
    far[0] |= (profile.extremes[0] < 0) & (low >= 0)
    coded = variables & np.isin(profile.extremes, MISSING_CODES) & far & (gaps >= 3) & (high > low)
    if coded.any():
        places = (
            f"{round(profile.extremes[side, column], 2):.12g} in {quoted(labels[column])}"
            for column, side in np.argwhere(coded.T)
        )
        yield (
            "Some values look like codes for a missing value but are used as numbers, so replace "
            f"them with NaN if they are: {listed(places)}."
        )


def matrix_as_observations(values: Floats) -> Iterator[str]:
    """A square table that is symmetric, or one triangle, and whose diagonal could be variances."""
    if len(values) != values.shape[1] or not (np.diag(values) > 0).all():
        return
    known = np.nan_to_num(values)
    one_triangle = not (np.triu(known, 1).any() and np.tril(known, -1).any())
    if one_triangle or np.allclose(known, known.T, rtol=1e-3, atol=0):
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
        ids[column] |= _ID_NAME.fullmatch(str(labels[column])) is not None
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
