"""Names for factors. A name follows its factor's loadings, and not its place among the others."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sbfa._model.draws.sample import FactorNames
from sbfa._results.matching import aligned
from sbfa._results.tables import factor_labels
from sbfa._support.types import Floats
from sbfa._support.wording import counted, named

_SAME_FACTOR = 0.9
"""The least cosine between two columns of loadings that are taken for the same factor."""


class Naming(NamedTuple):
    labels: pd.Index
    turns: Floats
    """-1 for a factor that points away from the one that was named, and otherwise 1."""


def recognise(loadings: Floats, names: FactorNames | None, letter: str = "F") -> Naming:
    """Label the columns of mean standardised loadings."""
    labels, turns = list(factor_labels(loadings.shape[1], letter)), np.ones(loadings.shape[1])
    if names is not None and labels:
        width = max(len(labels), len(names.names))
        own, known = (_units(each, width) for each in (loadings, names.loadings))
        partners, signs = aligned(own, known)
        same = np.flatnonzero((own * known[:, partners] * signs).sum(axis=0) >= _SAME_FACTOR)
        turns[same] = signs[same]
        given = {int(at): names.names[partners[at]] for at in same if names.names[partners[at]]}
        for at, label in enumerate(labels):
            while label in given.values():  # The user has named another factor "F2", say.
                label += "'"
            labels[at] = given.get(at, label)
    return Naming(pd.Index(labels, name="factor"), turns)


def new_names(
    loadings: pd.DataFrame,
    broad: pd.DataFrame | None,
    names: Mapping[str, str] | Iterable[str],
    reverse: str | Iterable[str],
) -> FactorNames:
    """For the columns of `loadings` and of the `broad` structure. `reverse` takes either name."""
    old, count = [*loadings, *(() if broad is None else broad)], loadings.shape[1]
    new = _renamed(old, count, names)
    if repeated := [name for name, times in Counter(new).items() if times > 1]:
        raise ValueError(f"Each factor needs a name of its own, but {named(repeated)} repeats.")
    turned = [reverse] if isinstance(reverse, str) else list(reverse)
    _require_known("reverse", turned, list(dict.fromkeys(new[:count] + old[:count])))
    signs = np.ones(count)
    signs[[(new if name in new[:count] else old).index(name) for name in turned]] = -1
    above = None if broad is None else FactorNames(_given(new[count:], "B"), broad.to_numpy())
    return FactorNames(_given(new[:count], "F"), loadings.to_numpy() * signs, above)


def _given(names: list[str], letter: str) -> tuple[str, ...]:
    defaults = factor_labels(len(names), letter)
    return tuple(name * (name != default) for name, default in zip(names, defaults, strict=True))


def lost_names_message(lost: list[str]) -> str:
    return (
        f"The factors have changed since they were named, and none is now like {named(lost)}. "
        "Look at the loadings, and name them again."
    )


def _renamed(old: list[Any], count: int, names: Mapping[str, str] | Iterable[str]) -> list[str]:
    if isinstance(names, pd.Series) and not isinstance(names.index, pd.RangeIndex):
        names = dict(zip(names.index, names, strict=True))
    if isinstance(names, Mapping):
        _require_known("names", list(names), old)
        new = [names.get(label, label) for label in old]
    elif isinstance(names, str | bytes | set | frozenset) or not isinstance(names, Iterable):
        raise TypeError(
            f"names must be a list with a name for each factor, or a dict such as "
            f"{{'F1': 'verbal'}}, not {names!r}."
        )
    elif len(new := list(names)) == count:
        new += old[count:]
    else:
        raise ValueError(
            f"This fit has {counted(count, 'factor')}, but names has {len(new)}. To name only "
            "some, or the broad ones, give each old name with its new one."
        )
    for name in new:
        if not isinstance(name, str):
            raise TypeError(f"A factor's name must be text, not {name!r}.")
        if not name.strip() or not "".join(name.split()).isprintable() or "\n" in name:
            raise ValueError(f"A factor's name must be one line of visible text, not {name!r}.")
    return [" ".join(name.split()) for name in new]


def _require_known(argument: str, asked: list[str], known: list[str]) -> None:
    if unknown := [name for name in asked if name not in known]:
        raise ValueError(
            f"{argument} has {named(unknown)}, but the factors are {named(known) or 'none'}."
        )


def _units(loadings: Floats, width: int) -> Floats:
    lengths = np.linalg.norm(loadings, axis=0).clip(1e-300)
    return np.pad(loadings / lengths, [(0, 0), (0, width - loadings.shape[1])])
