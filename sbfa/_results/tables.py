"""Handing results to users as labelled tables."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, Self, TypeVar, overload

import numpy as np
import pandas as pd

from sbfa._support.checks import number_between
from sbfa._support.types import Integers

Table = TypeVar("Table", pd.Series, pd.DataFrame)
USUAL_TAILS = (0.05, 0.95)


class cached_table(Generic[Table]):
    """A read-only property, computed once. Each reader gets a copy, so edits do no harm."""

    def __init__(self, compute: Callable[[Any], Table]) -> None:
        self._compute: Callable[[Any], Table] = compute
        self._key = f"_cached_{compute.__name__}"
        self.__doc__ = compute.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type) -> Table: ...
    def __get__(self, instance: object, owner: type) -> Self | Table:
        if instance is None:
            return self
        if self._key not in vars(instance):
            vars(instance)[self._key] = self._compute(instance)
        return vars(instance)[self._key].copy()

    @staticmethod
    def forget(instance: object) -> None:
        """Drop the tables that an instance has computed."""
        for key in [key for key in vars(instance) if key.startswith("_cached_")]:
            del vars(instance)[key]

    def __set__(self, instance: object, value: object) -> None:
        raise AttributeError(
            f"{self._compute.__name__} is computed from the draws: it cannot be set."
        )


def tails(prob: float) -> tuple[float, float]:
    """The shares below the two ends of an equal-tailed interval."""
    tail = (1 - number_between("prob", prob, high=1.0)) / 2
    return tail, 1 - tail


def by_count(chances: np.ndarray) -> pd.Series:
    index = pd.RangeIndex(len(chances), name="n_factors")
    return pd.Series(chances, index, name="probability", copy=True)


def factor_labels(n_factors: int, letter: str = "F") -> pd.Index:
    return pd.Index([f"{letter}{number + 1}" for number in range(n_factors)], name="factor")


def labels_at(variables: pd.Index, positions: Integers) -> tuple[Hashable, ...]:
    return tuple(variables[positions].tolist())
