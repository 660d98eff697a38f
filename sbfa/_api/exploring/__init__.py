"""The structure of a real table, with no choices asked."""

from dataclasses import replace
from inspect import signature
from typing import Any

from sbfa._api.exploring.choices import choose
from sbfa._api.posterior import Posterior
from sbfa._api.sampler import Sampler
from sbfa._sampling.running.deadline import Deadline
from sbfa._support.blas import single_threaded_blas
from sbfa._support.interrupts import interruptible, raising_afterwards
from sbfa._support.watch import watched

__all__ = ["explore"]

_ABOUT_THE_DATA = {"standardize", "ordinal", "tails", "covariates", "drop_careless"}


def explore(data: Any, *, n_obs: int | None = None, **options: Any) -> Posterior:
    """Find the factors of `data`, with a model chosen to suit them.

    Start with the result's `summary()`, which says what was chosen and why, and with its `broad`.

    Parameters
    ----------
    data
        Observations in rows, in any form that `Sampler` takes.
    n_obs
        If given, `data` is the covariance or correlation matrix of this many observations.
    **options
        Arguments of `Sampler` and of `Sampler.run`, such as `seed`. They override the choices.
    """
    of_model, of_run = _split(options)
    deadline = Deadline(of_run.pop("time_limit", None))
    with raising_afterwards(), interruptible(), watched(deadline.left, of_run.get("progress")):
        sampler = exploring_sampler(data, n_obs, of_model)
    return sampler.run(time_limit=deadline.handed_on, **of_run)


def exploring_sampler(data: Any, n_obs: int | None, given: dict[str, Any]) -> Sampler:
    """`given` holds arguments of `Sampler`."""
    of_data = {name: value for name, value in given.items() if name in _ABOUT_THE_DATA}
    # Ordered categories are read as ranks. What is ordinal is chosen below, and needs no advice.
    of_data.setdefault("ordinal", [])
    if n_obs is None:
        prepared = Sampler(data, **of_data)._data
    else:
        prepared = Sampler.from_covariance(data, n_obs, **of_data)._data
    with single_threaded_blas():
        chosen, reasons = choose(prepared, given)
    of_model = {name: given[name] for name in given.keys() - _ABOUT_THE_DATA}
    sampler = Sampler(prepared, standardize=given.get("standardize", True), **chosen, **of_model)
    sampler._settings = replace(sampler._settings, reasons=reasons)
    return sampler


def _split(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    of_model = signature(Sampler).parameters.keys() - {"data"}
    of_run = signature(Sampler.run).parameters.keys() - {"self"}
    if unknown := sorted(options.keys() - of_model - of_run):
        raise TypeError(
            f"explore() got an unexpected keyword argument {unknown[0]!r}. It takes n_obs, and the "
            f"arguments of Sampler and run: {', '.join(sorted(of_model | of_run))}."
        )
    model = {name: value for name, value in options.items() if name in of_model}
    return model, {name: value for name, value in options.items() if name in of_run}
