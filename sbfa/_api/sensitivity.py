"""The number of factors under several priors, side by side."""

import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from sbfa._api.level import Level
from sbfa._api.posterior import Posterior
from sbfa._api.sampler import Sampler
from sbfa._model.priors import (
    AdaptiveSlab,
    FractionalSlab,
    GaussianSlab,
    Slab,
    SparsityPrior,
    VariancePrior,
    states_the_count,
    usual_sparsity,
)
from sbfa._results.matching import aligned
from sbfa._support.errors import ConvergenceWarning, warn
from sbfa._support.interrupts import returning_on_interrupt

Prior = Slab | SparsityPrior | VariancePrior
Choice = Prior | Sequence[Prior]

_USUAL_PRICE = 1.25
_LEAST_BROAD_CHANCE = 5e-4
"""The rule for grouping gives nearly every count some chance."""
_KINDS: dict[str, Any] = {"slab": Slab, "sparsity": SparsityPrior, "variances": VariancePrior}


def sensitivity(
    data: Any,
    priors: Iterable[Choice] | Mapping[Any, Choice] | None = None,
    *,
    draws: int | None = None,
    warmup: int | None = None,
    chains: int = 4,
    seed: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit the data under each prior, and tabulate the posterior of the number of factors.

    A row has the most probable `n_factors`, the probability of each number, `identified_share`,
    `model_size` and `converged`. Without an identified draw it has no `n_factors` or `model_size`.

    Given a fit, it varies the priors of that fit's own model, and the counts are those of the
    broad factors. `loading_change` is then the largest change in a loading of `fit.broad`.

    Parameters
    ----------
    data
        As for `Sampler`, with its `options`; or a `Sampler` or a fit, whose data and settings are
        used.
    priors
        A list whose entries are each a prior or a tuple of priors of different kinds, or a
        mapping from row labels to such entries. By default the priors as given, and then one
        change at a time: `AdaptiveSlab` with a quarter and four times its `scale`, and with
        another prior on the count; `GaussianSlab(1)`; `FractionalSlab()`; and sparser and denser
        patterns. Changes that do not suit the data or the settings are left out.
    draws, warmup, chains, seed, jobs, executor, progress, time_limit
        As for `Sampler.run`, for each fit in turn. Ctrl-C returns the rows so far.
    """
    given = data if isinstance(data, Posterior) else None
    if given:
        data = Sampler.__new__(Sampler)
        data._data, data._settings = given._sample.data, given._sample.settings
        seed = given._sample.seed if seed is None else seed
    if isinstance(data, Sampler):
        base = _vary(data, options) if options else data
    else:
        base = Sampler(data, **options)
    samplers = _default_grid(base) if priors is None else _grid(base, priors)
    running: dict[str, Any] = {"jobs": jobs, "executor": executor, "progress": progress}
    running |= {"chains": chains, "seed": seed, "time_limit": time_limit}
    rows, doubtful = {}, []
    with returning_on_interrupt() as interrupt:
        try:
            for label, sampler in samplers.items():
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", ConvergenceWarning)
                    is_known = given and sampler._settings == given._sample.settings
                    fit = given if given and is_known else sampler.run(draws, warmup, **running)
                    rows[label] = _row(fit, given)
                if interrupt.pressed and fit._sample.interrupted:
                    del rows[label]
                    raise KeyboardInterrupt
                if fit._warnings:
                    doubtful.append(f"\n- {label}: {' '.join(fit._warnings)}")
                interrupt.check()
        except KeyboardInterrupt:
            if not rows:
                raise
            message = f"Interrupted: the table has {len(rows)} of the {len(samplers)} priors."
            warn(message, ConvergenceWarning)
    if doubtful:
        warn(
            f"{len(doubtful)} of the {len(rows)} fits should not be trusted as they stand. Raise "
            f"draws, or fit these priors one by one with sbfa.Sampler.{''.join(doubtful)}",
            ConvergenceWarning,
        )
    return _table(rows)


def _vary(base: Sampler, changes: dict[str, Any]) -> Sampler:
    settings = base._settings
    if changes.get("standardize", settings.standardize) != settings.standardize:
        raise ValueError(
            "A Sampler's data are already scaled. To change standardize, pass the data."
        )
    build = Sampler if settings.centring_costs_row else Sampler.paper
    arguments = settings.arguments
    if settings.sparsity == usual_sparsity(settings.slab):
        arguments["sparsity"] = None  # Each slab then has its own usual one.
    varied = build(base._data, **arguments | changes)
    reported = {name: getattr(settings, name) for name in ("until", "level", "key")}
    varied._settings = replace(varied._settings, **reported)
    return varied


def _grid(base: Sampler, priors: Any) -> dict[Hashable, Sampler]:
    """All are built first, so that a bad entry fails before any time is spent."""
    if isinstance(priors, Mapping):
        changes = [(label, _changes(choice)) for label, choice in priors.items()]
    else:
        choices = (
            [priors] if isinstance(priors, str) or not isinstance(priors, Iterable) else priors
        )
        changes = [(_label(change), change) for change in map(_changes, choices)]
    if not changes:
        raise ValueError("priors is empty. List some, or leave it out for the default grid.")
    return {label: _vary(base, change) for label, change in changes}


def _default_grid(base: Sampler) -> dict[Hashable, Sampler]:
    usual = base._settings.slab if isinstance(base._settings.slab, AdaptiveSlab) else AdaptiveSlab()
    prices = [] if usual.price is None else [usual.price - 2, usual.price + 2]
    sparsities = [SparsityPrior(per_row) for per_row in (1, 4) if per_row < base.max_factors]
    if states_the_count(base._settings.slab):
        # Half and twice the usual density, and the count's prior that follows from the sparsity.
        prices, sparsities = [_USUAL_PRICE], [SparsityPrior(a0=a0, b0=5) for a0 in (1, 4)]
    priors = [
        usual,
        *(replace(usual, scale=usual.scale * times) for times in (1 / 4, 4)),
        *(replace(usual, price=price) for price in prices),
        GaussianSlab(),
        FractionalSlab(),
        *sparsities,
    ]
    grid: dict[Hashable, Sampler] = {"as given": base}
    for prior in priors:
        if prior not in (base._settings.slab, base._settings.sparsity):
            # The fractional slab does not suit all data and settings.
            with suppress(ValueError):
                grid |= _grid(base, [prior])
    return grid


def _changes(choice: Any) -> dict[str, Prior]:
    """As arguments of `Sampler`."""
    changes = {}
    for prior in choice if isinstance(choice, tuple | list) else [choice]:
        name = next((name for name, kind in _KINDS.items() if isinstance(prior, kind)), None)
        if name is None:
            raise TypeError(
                "Each entry of priors must be a prior, such as sbfa.GaussianSlab(1), or a tuple "
                f"of priors, not {prior!r}."
            )
        if name in changes:
            raise ValueError(f"{choice!r} sets {name} twice. Give each its own entry in priors.")
        changes[name] = prior
    return changes


def _label(changes: dict[str, Prior]) -> str:
    def describe(prior: Prior) -> str:
        values = ((field, getattr(prior, field.name)) for field in fields(prior))
        given = [f"{field.name}={value!r}" for field, value in values if value != field.default]
        return f"{type(prior).__name__}({', '.join(given)})"

    return ", ".join(map(describe, changes.values())) or "as given"


def _row(fit: Posterior, given: Posterior | None) -> dict[Hashable, Any]:
    row: dict[Hashable, Any] = {
        "identified_share": fit.identified_share,
        "converged": fit.converged,
    }
    if fit._best.draws.identified.any():
        probability = (fit.broad if given else fit._narrow).n_factors_probability
        row |= {
            "n_factors": int(probability.to_numpy().argmax()),
            "model_size": fit._narrow.model_size,
        }
        row |= probability[probability > (_LEAST_BROAD_CHANCE if given else 0)].to_dict()
        if given and given.identified_share:
            row["loading_change"] = _largest_change(given.broad, fit)
    return row


def _largest_change(level: Level, fit: Posterior) -> float:
    others = fit._level(level._count, level._key)._solution._means.implied
    own = level._solution._means.implied
    order, signs = aligned(own, others)
    return float(np.abs(own - others[:, order] * signs).max(initial=0))


def _table(rows: dict[Hashable, dict[Hashable, Any]]) -> pd.DataFrame:
    visited = [key for row in rows.values() for key in row if isinstance(key, int)]
    counts = list(range(min(visited, default=0), max(visited, default=-1) + 1))
    table = pd.DataFrame(
        [dict.fromkeys(counts, 0.0) | row for row in rows.values()],
        index=pd.Index(list(rows), name="prior", tupleize_cols=False),
        columns=["n_factors", *counts, "identified_share", "model_size", "converged"],
    )
    if any("loading_change" in row for row in rows.values()):
        table["loading_change"] = [row.get("loading_change", np.nan) for row in rows.values()]
    # Only a fit without an identified draw lacks a number of factors.
    return table.astype({"n_factors": "Int64"})
