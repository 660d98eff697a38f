"""The structure of a real table, with no choices asked."""

from dataclasses import replace
from inspect import signature
from typing import Any, get_args

from sbfa._api.exploring.choices import choose
from sbfa._api.posterior import Posterior
from sbfa._api.sampler import ABOUT_THE_ROWS, Sampler
from sbfa._data.series.preparation import WHERE_DATED
from sbfa._model.settings import LevelCount, Until
from sbfa._results.key import checked_count, checked_key
from sbfa._sampling.running.deadline import Deadline
from sbfa._support.blas import single_threaded_blas
from sbfa._support.checks import one_of
from sbfa._support.interrupts import interruptible, raising_afterwards
from sbfa._support.watch import watched

__all__ = ["explore"]

_ABOUT_THE_DATA = {"standardize", *ABOUT_THE_ROWS}


def explore(
    data: Any,
    *,
    n_obs: int | None = None,
    n_factors: LevelCount = None,
    key: Any = None,
    until: Until = "broad",
    **options: Any,
) -> Posterior:
    """Find the factors of `data`, with a model chosen to suit them.

    Start with the result's `summary()`, which says what was chosen and why, and with its `broad`.

    Parameters
    ----------
    data
        Observations in rows, in any form that `Sampler` takes.
    n_obs
        If given, `data` is the covariance or correlation matrix of this many observations.
    n_factors, key
        Choose the level that `broad`, the summary and the verdict are about: a number of factors
        or "broad", or a key such as {"A1": "Agreeableness", ...}. With either, the result's own
        `n_factors`, `loadings` and `scores()` are that level's, and `solution()` is narrow.
    until
        "broad" stops once that level has settled. "narrow" goes on until the narrow factors have
        converged too, which can take minutes.
    **options
        Arguments of `Sampler` and of `Sampler.run`, such as `seed`. They override the choices.
    """
    of_model, of_run = _split(options)
    of_model |= {"n_factors": n_factors, "key": key, "until": until}
    deadline = Deadline(of_run.pop("time_limit", None))
    with raising_afterwards(), interruptible(), watched(deadline.left, of_run.get("progress")):
        sampler = exploring_sampler(data, n_obs, of_model)
    return sampler.run(time_limit=deadline.handed_on, **of_run)


def exploring_sampler(data: Any, n_obs: int | None, given: dict[str, Any]) -> Sampler:
    """`given` holds arguments of `Sampler`, and `explore`'s own about the level."""
    given = dict(given)
    n_factors, key = given.pop("n_factors", None), given.pop("key", None)
    until = given.pop("until", "broad")
    one_of("until", until, get_args(Until))
    of_data = {name: value for name, value in given.items() if name in _ABOUT_THE_DATA}
    # Ordered categories are read as ranks. What is ordinal is chosen below, and needs no advice.
    of_data.setdefault("ordinal", [])
    of_data.setdefault("lags", WHERE_DATED)
    if n_obs is None:
        prepared = Sampler(data, **of_data)._data
    else:
        prepared = Sampler.from_covariance(data, n_obs, **of_data)._data
    if not isinstance(n_factors, str | None):
        n_factors = checked_count(n_factors, prepared)
    scales = () if key is None else checked_key(key, prepared.variables, n_factors)
    with single_threaded_blas():
        chosen, reasons = choose(prepared, given)
    of_model = {name: given[name] for name in given.keys() - _ABOUT_THE_DATA}
    sampler = Sampler(prepared, standardize=given.get("standardize", True), **chosen, **of_model)
    sampler._settings = replace(
        sampler._settings, reasons=reasons, until=until, level=n_factors, key=scales
    )
    return sampler


def _split(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    of_model = signature(Sampler).parameters.keys() - {"data"}
    of_run = signature(Sampler.run).parameters.keys() - {"self"}
    if unknown := sorted(options.keys() - of_model - of_run):
        raise TypeError(
            f"explore() got an unexpected keyword argument {unknown[0]!r}. It takes n_obs, key, "
            "until, and the arguments of Sampler and run: "
            f"{', '.join(sorted(of_model | of_run))}."
        )
    model = {name: value for name, value in options.items() if name in of_model}
    return model, {name: value for name, value in options.items() if name in of_run}
