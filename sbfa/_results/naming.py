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

Names = Mapping[str, str] | Iterable[str]


class Naming(NamedTuple):
    labels: pd.Index
    turns: Floats
    """-1 for a factor that points away from the one that was named, and otherwise 1."""


def recognise(
    columns: Floats, names: FactorNames | None, defaults: pd.Index | None = None
) -> Naming:
    """Label columns like those that `names` holds. Any that it does not know keep `defaults`."""
    labels = list(factor_labels(columns.shape[1]) if defaults is None else defaults)
    turns = np.ones(len(labels))
    if names is not None and labels:
        width = max(len(labels), len(names.names))
        own, known = (_units(each, width) for each in (columns, names.loadings))
        partners, signs = aligned(own, known)
        same = np.flatnonzero((own * known[:, partners] * signs).sum(axis=0) >= _SAME_FACTOR)
        turns[same] = signs[same]
        given = {int(at): names.names[partners[at]] for at in same if names.names[partners[at]]}
        for at, label in enumerate(labels):
            while label in given.values():  # The user has named another factor "F2", say.
                label += "'"
            labels[at] = given.get(at, label)
    return Naming(pd.Index(labels, name="factor"), turns)


class Renaming(NamedTuple):
    """What a user asked for, checked. Factors go by their present labels."""

    names: dict[str, str]
    reversed: set[str]

    @staticmethod
    def of(names: Names, reverse: str | Iterable[str], *sets: pd.Index) -> "Renaming":
        """A list of names is for the first of the `sets` of labels that is as long."""
        old = list(dict.fromkeys(label for labels in sets for label in labels))
        asked = _by_label(names, sets)
        _require_known("names", list(asked), old)
        new = {label: _checked(asked.get(label, label)) for label in old}
        if repeated := [name for name, times in Counter(new.values()).items() if times > 1]:
            raise ValueError(f"Each factor needs a name of its own, but {named(repeated)} repeats.")
        turned = [reverse] if isinstance(reverse, str) else list(reverse)
        labels = {label: label for label in old} | {name: label for label, name in new.items()}
        _require_known("reverse", turned, list(labels))
        return Renaming(new, {labels[name] for name in turned})

    def applied(self, columns: pd.DataFrame, defaults: pd.Index) -> FactorNames:
        new = [self.names[label] for label in columns.columns]
        given = (name * (name != default) for name, default in zip(new, defaults, strict=True))
        signs = np.where(columns.columns.isin(self.reversed), -1.0, 1.0)
        return FactorNames(tuple(given), columns.to_numpy() * signs)


def lost_names_message(lost: list[str]) -> str:
    return (
        f"The factors have changed since they were named, and none is now like {named(lost)}. "
        "Look at the loadings, and name them again."
    )


def _by_label(names: Names, sets: tuple[pd.Index, ...]) -> Mapping[Any, Any]:
    if isinstance(names, pd.Series) and not isinstance(names.index, pd.RangeIndex):
        return dict(zip(names.index, names, strict=True))
    if isinstance(names, Mapping):
        return names
    if isinstance(names, str | bytes | set | frozenset) or not isinstance(names, Iterable):
        raise TypeError(
            f"names must be a list with a name for each factor, or a dict such as "
            f"{{'F1': 'verbal'}}, not {names!r}."
        )
    listed = list(names)
    for labels in sets:
        if len(labels) == len(listed):
            return dict(zip(labels, listed, strict=True))
    first, *others = dict.fromkeys(map(len, sets))
    counts = counted(first, "factor") + "".join(f" ({n} at another level)" for n in others)
    raise ValueError(
        f"This fit has {counts}, but names has {len(listed)}. To name only some, give each old "
        "name with its new one."
    )


def _checked(name: object) -> str:
    if not isinstance(name, str):
        raise TypeError(f"A factor's name must be text, not {name!r}.")
    if not name.strip() or not "".join(name.split()).isprintable() or "\n" in name:
        raise ValueError(f"A factor's name must be one line of visible text, not {name!r}.")
    return " ".join(name.split())


def _require_known(argument: str, asked: list[str], known: list[str]) -> None:
    if unknown := [name for name in asked if name not in known]:
        raise ValueError(
            f"{argument} has {named(unknown)}, but the factors are {named(known) or 'none'}."
        )


def _units(loadings: Floats, width: int) -> Floats:
    lengths = np.linalg.norm(loadings, axis=0).clip(1e-300)
    return np.pad(loadings / lengths, [(0, 0), (0, width - loadings.shape[1])])
