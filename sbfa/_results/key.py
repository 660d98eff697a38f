"""What a user may bring to a level: a count, or a key that gives each variable's scale."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.prepared import PreparedData
from sbfa._model.settings import Settings
from sbfa._results.turned import Turned
from sbfa._support.checks import whole_number
from sbfa._support.errors import DataWarning, warn
from sbfa._support.types import Integers
from sbfa._support.wording import counted, named, quoted

Key = tuple[str | None, ...]
"""By variable, its scale's name, or None if the key leaves it out."""


def checked_count(n_factors: object, data: PreparedData) -> int:
    """Refuse more factors than the correlations can determine (Ledermann's bound)."""
    count, size = whole_number("n_factors", n_factors, 0), data.n_variables
    most = min(max(int(size + 0.5 - np.sqrt(2 * size + 0.25)), size // 2), data.n_obs - 2)
    if count > most:
        raise ValueError(
            f"n_factors={count} is more than {counted(size, 'variable')} and "
            f"{counted(data.n_obs, 'observation')} can determine. Use {most} or fewer."
        )
    return count


def checked_key(key: Any, variables: pd.Index, n_factors: int | str | None = None) -> Key:
    """From {variable: scale}, {scale: [variables]}, a Series, or a table of variables and scales.

    Entries for variables that were not fitted are left out, with a warning.
    """
    places = {str(label): at for at, label in enumerate(variables)}
    scales: list[str | None] = [None] * len(variables)
    unknown = []
    for variable, scale in _entries(key):
        name, at = _scale_name(scale, variable), places.get(str(variable))
        if name is None:
            continue
        if at is None:
            unknown.append(variable)
        elif scales[at] not in (None, name):
            raise ValueError(
                f"The key puts {quoted(variable)} in two scales, {named([scales[at], name])}. "
                "Keep one, or leave it out."
            )
        else:
            scales[at] = name
    _require_scales(scales, unknown, variables, n_factors)
    if unknown:
        warn(f"The key names {named(unknown)}, which the fit does not have.", DataWarning)
    return tuple(scales)


def key_groups(key: Key) -> tuple[Integers, list[str]]:
    """By variable its scale's number, or -1, and the scales in the order of their first items."""
    groups, names = pd.factorize(np.array(key, dtype=object))
    return groups, list(names)


def given_count(settings: Settings) -> int | None:
    """Of the level that `explore` was asked for, if by a number or a key."""
    if settings.key:
        return len(key_groups(settings.key)[1])
    return settings.level if isinstance(settings.level, int) else None


def key_table(solution: Turned, groups: Integers) -> pd.DataFrame:
    """See `Level.key_check`."""
    keyed = np.flatnonzero(groups >= 0)
    own, rows, names = groups[keyed], np.arange(len(keyed)), solution._factors.to_numpy(object)
    loadings, chances = solution._means.implied[keyed], solution.main_probabilities[keyed]
    # Among scales that are equally improbable, the larger loading decides.
    appeal = chances + 1e-6 * np.abs(loadings)
    appeal[rows, own] = -1
    rival = appeal.argmax(axis=1)
    columns = {
        "scale": names[own],
        "holds": solution._main[keyed] == own,
        "probability": chances[rows, own],
        "loading": loadings[rows, own],
        "rival": pd.Series(names[rival]).where(rival != own).to_numpy(),
        "rival_probability": np.where(rival == own, np.nan, chances[rows, rival]),
        "rival_loading": np.where(rival == own, np.nan, loadings[rows, rival]),
    }
    return pd.DataFrame(columns, solution._variables[keyed])


def _entries(key: Any) -> list[tuple[Hashable, object]]:
    if isinstance(key, pd.DataFrame) and key.shape[1]:
        if key.shape[1] > 1 and isinstance(key.index, pd.RangeIndex):
            key = key.set_index(key.columns[0])
        key = key.iloc[:, 0]
    if not isinstance(key, Mapping | pd.Series):
        raise TypeError(
            "key must give each variable's scale, as in {'A1': 'Agreeableness', ...}, or be a "
            f"Series or a table that does, not a {type(key).__name__}."
        )
    entries: list[tuple[Hashable, object]] = []
    for label, value in key.items():
        if pd.api.types.is_list_like(value):
            entries += [(variable, label) for variable in value]
        else:
            entries.append((label, value))
    return entries


def _scale_name(scale: Any, variable: Hashable) -> str | None:
    if pd.api.types.is_scalar(scale) and pd.isna(scale):
        return None
    name = " ".join((f"{scale:g}" if isinstance(scale, float) else str(scale)).split())
    if not name.isprintable():
        raise ValueError(f"The scale of {quoted(variable)} must be visible text, not {scale!r}.")
    return name or None


def _require_scales(
    scales: list[str | None], unknown: list[Hashable], variables: pd.Index, n_factors: object
) -> None:
    groups, names = key_groups(tuple(scales))
    if not names:
        found = f"It has {named(unknown)}" if unknown else "It is empty"
        raise ValueError(
            f"The key names none of the variables. {found}, and they are {named(variables)}."
        )
    sizes = np.bincount(groups[groups >= 0])
    if single := [name for name, size in zip(names, sizes, strict=True) if size < 2]:
        raise ValueError(
            f"A factor takes two variables or more, but the key has one for {named(single)}. "
            "Check the spelling, or leave such a variable out of the key."
        )
    if n_factors not in (None, "broad", len(names)):
        raise ValueError(
            f"The key has {counted(len(names), 'scale')}, but n_factors={n_factors}. "
            "Give the key alone."
        )
