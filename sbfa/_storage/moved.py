"""Pickles name the modules of their classes. This keeps those of every release importable."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_NOW_IN = {
    # 0.1.0
    "_posterior": "_results",
    "_posterior.posterior": "_api.unpickling",
    "_priors": "_model.priors",
    "_sampler": "_api.sampler",
    "_settings": "_model.settings",
    "_simulation": "_model.simulation",
    # 0.2.0
    "_data.kinds": "_data.prepared",
    "_draws": "_model.draws",
    "_errors": "_support.errors",
    "_estimates": "_results",
    "_estimates.level": "_api.unpickling",
    "_implied": "_model.implied",
    "_levels.scales": "_storage.moved",
    "_levels.votes": "_storage.moved",
    "_levels": "_results.levels",
    "_mcmc": "_sampling",
    "_mcmc.splits": "_storage.moved",
    "_search": "_sampling.search",
    "_stages": "_sampling.stages",
    "_stages.run": "_sampling.run",
    "_summary": "_output.summary",
    "_tables": "_output.tables",
}
"""A package's modules move with it, unless they have an entry of their own."""


class Retired:
    """Takes whatever state a pickle has for a class that is gone."""

    def __new__(cls, *_: Any) -> "Retired":
        return super().__new__(cls)


Scales = Split = Votes = Retired


def keep_released_names() -> None:
    """Python asks this finder last, so only for modules that do not exist."""
    sys.meta_path.append(_StandIns())


class _StandIns:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if _now_called(name) is None:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_moved_class, str(_now_called(module.__name__)))


def _now_called(module: str) -> str | None:
    for old in sorted(_NOW_IN, key=len, reverse=True):
        if f"{module}.".startswith(f"sbfa.{old}."):
            return f"sbfa.{_NOW_IN[old]}{module.removeprefix(f'sbfa.{old}')}"
    return None


def _moved_class(module: str, name: str) -> Any:
    # Tools that walk over all modules ask each for __file__ and the like.
    if not name[:1].isupper():
        raise AttributeError(name)
    return getattr(import_module(module), name)
