"""All that a program can be written against, as plain data."""

import argparse
import dataclasses
import inspect

import sbfa
from sbfa._cli.parser import build

# Their keys are names of variables, factors or moves, and not part of the layout.
_KEYED_BY_DATA = {
    *("n_factors_probability", "explained_variance", "communalities", "variances", "irrelevance"),
    *("loadings", "inclusion", "loadings_lower", "loadings_upper", "acceptance"),
    *("structure", "factor_correlations", "assignment", "thresholds", "kmo"),
    *("broad/n_factors_probability", "broad/members", "broad/probability", "broad/structure"),
    *("broad/factor_correlations", "broad/assignment"),
}


def names(fit):
    """The arguments of each public name, or None for one that cannot be called."""
    found = {}
    for module in (sbfa, sbfa.datasets, sbfa.plot, sbfa.sklearn):
        for name in module.__all__:
            found |= _described(f"{module.__name__}.{name}", getattr(module, name))
    results = {
        "simulate()": sbfa.simulate(10, 5, 1, seed=1),
        "sample_prior()": sbfa.sample_prior(5, draws=10, seed=1),
        "check_residuals()": fit.check_residuals(2),
        "interval()": fit.solution().interval(),
    }
    if hasattr(fit, "loadings_table"):
        results |= {"loadings_table()": fit.loadings_table(), "summary()": fit.summary()}
    for name, result in results.items():
        found |= _members(name, type(result), getattr(result, "__dict__", ()))
    return found


def _described(name, value):
    if not inspect.isclass(value):
        return {name: _arguments(value)}
    if issubclass(value, BaseException):
        return {name: None, **{f"{name} is {base.__name__}": None for base in value.__mro__[1:]}}
    # Users get these from a run, and do not construct them.
    is_result = value.__name__ in ("Posterior", "Solution", "Level")
    return {name: None if is_result else _arguments(value), **_members(name, value)}


def _members(name, kind, attributes=()):
    own = [base for base in kind.__mro__ if base.__module__.startswith("sbfa")]
    members = {member for base in own for member in vars(base)} | set(attributes)
    if dataclasses.is_dataclass(kind):
        members |= {field.name for field in dataclasses.fields(kind)}
    return {
        f"{name}.{member}": _arguments(getattr(kind, member, None))
        for member in sorted(members)
        if not member.startswith("_")
    }


def _arguments(function):
    if not callable(function):
        return None
    return [
        [
            each.name,
            each.kind.name,
            "required" if each.default is each.empty else repr(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
    ]


def flags():
    """For each command's each option: how many values it takes, and its choices."""
    parser, commands = build()
    return {
        f"{command} {flag}": [str(action.nargs), sorted(action.choices or ())]
        for command, each in {"sbfa": parser, **commands}.items()
        for action in each._actions
        if not isinstance(action, argparse._HelpAction)
        for flag in action.option_strings or [action.dest]
    }


def json_keys(document, place=""):
    """The type of the value at each path."""
    found = {}
    for key, value in document.items():
        found[place + key] = "number" if type(value) in (int, float) else type(value).__name__
        if key == "reliability" and value:
            found |= json_keys(next(iter(value.values())), f"{place}{key}/each/")
        elif isinstance(value, dict) and place + key not in _KEYED_BY_DATA:
            found |= json_keys(value, f"{place}{key}/")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            found |= json_keys(value[0], f"{place}{key}/each/")
    return found
