"""From the command's options to the library's arguments."""

import time
from argparse import Namespace
from dataclasses import fields
from typing import Any

import sbfa
from sbfa._cli.messages import flag

# For each kind of prior: its class, and its options with the fields they set.
# The first that takes the options is meant, so --slab-shape alone means what it always has.
_Kinds = dict[str, tuple[type, dict[str, str]]]
_SLABS: _Kinds = {
    "hierarchical": (sbfa.HierarchicalSlab, {"slab_shape": "shape", "slab_mean": "mean"}),
    "adaptive": (
        sbfa.AdaptiveSlab,
        {f"slab_{field.name}": field.name for field in fields(sbfa.AdaptiveSlab)},
    ),
    "gaussian": (sbfa.GaussianSlab, {"slab_variance": "variance"}),
    "fractional": (sbfa.FractionalSlab, {"fraction": "fraction"}),
}
_VARIANCES: _Kinds = {
    "heywood": (sbfa.HeywoodPrior, {"variance_shape": "shape", "nu": "nu"}),
    "inverse-gamma": (
        sbfa.InverseGammaPrior,
        {"variance_shape": "shape", "variance_scale": "scale"},
    ),
}
_AS_THEY_ARE = (
    *("max_factors", "max_spurious", "standardize", "leader_rule", "moves", "pairs", "correlated"),
    *("model_error", "tails", "covariates", "drop_careless", "lags"),
)


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := vars(arguments).get(name)) is not None}


def reader_options(arguments: Namespace) -> dict[str, Any]:
    missing: dict[str | None, list[str]] = {}
    for column, codes in arguments.missing or ():
        missing.setdefault(column, []).extend(codes)
    return _given(arguments, *sbfa.read_table.__kwdefaults__ or ()) | {"missing": missing}


def run_options(arguments: Namespace) -> dict[str, Any]:
    options = _given(arguments, "draws", "warmup", "chains", "thin", "seed")
    return options | work_options(arguments)


def work_options(arguments: Namespace) -> dict[str, Any]:
    options = {"jobs": arguments.jobs, "progress": False if arguments.quiet else None}
    if limit := arguments.time_limit:
        # Starting up and reading the file count, but always leave the run a little time.
        options["time_limit"] = max(limit - (time.monotonic() - arguments.started), limit / 10)
    return options


def sampler_options(arguments: Namespace) -> dict[str, Any]:
    """Only what was given, so that the defaults stay those of Sampler and Sampler.paper."""
    options = _given(arguments, *_AS_THEY_ARE)
    if named := arguments.ordinal:
        options["ordinal"] = {("auto",): "auto", ("none",): None}.get(tuple(named), named)
    if arguments.boost:
        options["boost"] = None if arguments.boost == "none" else arguments.boost
    if arguments.tempering:
        options["tempering"] = {"auto": "auto", "on": True, "off": False}[arguments.tempering]
    if arguments.tuning:
        options["tuning"] = _tuning(dict(arguments.tuning))
    if sparsity := _given(arguments, "loadings_per_row", "a0", "b0"):
        options["sparsity"] = sbfa.SparsityPrior(**sparsity)
    for name, kinds in (("slab", _SLABS), ("variances", _VARIANCES)):
        if (prior := _prior(arguments, name, kinds)) is not None:
            options[name] = prior
    return options


def _prior(arguments: Namespace, option: str, kinds: _Kinds) -> object:
    """The kind that was named, or else the first that takes all the parameters given."""
    named = getattr(arguments, option)
    given = _given(arguments, *(name for _, names in kinds.values() for name in names))
    if named is None and not given:
        return None
    for kind, (prior, names) in kinds.items():
        if named in (None, kind) and given.keys() <= names.keys():
            if prior is sbfa.InverseGammaPrior and len(given) < len(names):
                raise ValueError(f"--{option} {kind} needs {_flags(names)}.")
            return prior(**{names[name]: value for name, value in given.items()})
    takes = "; ".join(f"{kind} takes {_flags(names)}" for kind, (_, names) in kinds.items())
    subject = f"--{option} {named} cannot" if named else f"No kind of --{option} can"
    raise ValueError(f"{subject} take {_flags(given)}: {takes}.")


def _flags(names: dict[str, Any]) -> str:
    return " and ".join(map(flag, names))


def _tuning(constants: dict[str, Any]) -> sbfa.Tuning:
    known = [field.name for field in fields(sbfa.Tuning)]
    for name in constants.keys() - set(known):
        raise ValueError(f"--tuning has no constant {name!r}. Choose from {', '.join(known)}.")
    try:
        return sbfa.Tuning(**constants)
    except TypeError as error:
        raise ValueError(f"--tuning: {error}") from None
