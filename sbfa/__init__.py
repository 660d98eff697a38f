"""Sparse Bayesian factor analysis when the number of factors is unknown."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sbfa._storage.moved import keep_released_names
from sbfa._support.version import __version__ as __version__

if TYPE_CHECKING:
    from sbfa import datasets
    from sbfa import plot as plot
    from sbfa import sklearn as sklearn
    from sbfa._api.exploring import explore
    from sbfa._api.level import Level
    from sbfa._api.posterior import Posterior, load
    from sbfa._api.sampler import Sampler, resume
    from sbfa._api.sensitivity import sensitivity
    from sbfa._model.identification import counting_rule, counting_rule_violation, to_glt
    from sbfa._model.priors import (
        AdaptiveSlab,
        FractionalSlab,
        GaussianSlab,
        HeywoodPrior,
        HierarchicalSlab,
        InverseGammaPrior,
        SparsityPrior,
    )
    from sbfa._model.settings import Tuning
    from sbfa._model.simulation import sample_prior, simulate
    from sbfa._reading import read_table
    from sbfa._results import Solution
    from sbfa._results.prediction import Forecast
    from sbfa._support.errors import ConvergenceWarning, DataError, DataWarning, SamplingError

keep_released_names()

# Names load on first use, so that `sbfa --help` need not import the numerical libraries.
_NAMES_BY_MODULE = {
    "_api.posterior": ("Posterior", "load"),
    "_api.sampler": ("Sampler", "resume"),
    "_api.sensitivity": ("sensitivity",),
    "_support.errors": ("ConvergenceWarning", "DataError", "DataWarning", "SamplingError"),
    "_results": ("Solution",),
    "_results.prediction": ("Forecast",),
    "_api.level": ("Level",),
    "_api.exploring": ("explore",),
    "_reading": ("read_table",),
    "_model.identification": ("counting_rule", "counting_rule_violation", "to_glt"),
    "_model.priors": (
        "AdaptiveSlab",
        "FractionalSlab",
        "GaussianSlab",
        "HeywoodPrior",
        "HierarchicalSlab",
        "InverseGammaPrior",
        "SparsityPrior",
    ),
    "_model.settings": ("Tuning",),
    "_model.simulation": ("sample_prior", "simulate"),
}
_SUBMODULES = ("datasets", "plot", "sklearn")

__all__ = [
    "AdaptiveSlab",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Forecast",
    "FractionalSlab",
    "GaussianSlab",
    "HeywoodPrior",
    "HierarchicalSlab",
    "InverseGammaPrior",
    "Level",
    "Posterior",
    "Sampler",
    "SamplingError",
    "Solution",
    "SparsityPrior",
    "Tuning",
    "counting_rule",
    "counting_rule_violation",
    "datasets",
    "explore",
    "load",
    "read_table",
    "resume",
    "sample_prior",
    "sensitivity",
    "simulate",
    "to_glt",
]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"sbfa.{name}")
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"sbfa.{module}"), name)
    raise AttributeError(f"module 'sbfa' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBMODULES})
