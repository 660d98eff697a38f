"""What each move and stage is worth: the wait until `converged`, with that one left out."""

from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np
from structure import keyed_sets
from workbench import data_sets, load, print_header, print_row, timed

import sbfa
from sbfa._core.shared.sweep import Sweep

TABLES = ["rates 2008", "rates 2000", "holzinger24", "wine", "NYSE-40", "sp60"]
KEYED = ["hs9", "ds14", "gcbs", "icar16", "privacy"]
MOST_SECONDS, MOST_SHORTFALL = 20, 100
CORRELATED_DRAWS = 1500
"""These runs would take minutes, so their wait is always a forecast."""


def without_step(name):
    return {f"sbfa._sampling.sweeps.{name}": lambda context, *_: Sweep(context, [])}


UNCORRELATED = {
    "pairs/trade": without_step("TradePairs"),
    "pairs/columns": without_step("ConvertPairs"),
    "birth_death": without_step("BirthDeath"),
    "rotation": without_step("RotatePairs"),
    "the search": {"sbfa._sampling.stages.rounds._may": lambda *_: False},
}
CORRELATED = {
    "shear": without_step("Shear"),
    "pairs/trade": without_step("TradePairs"),
}


def wait(fit, seed, patches):
    """A run that has not converged is charged what its last check says that it would need."""
    with ExitStack() as stack:
        for name, replacement in patches.items():
            stack.enter_context(patch(name, replacement))
        found, seconds = timed(fit, seed=seed, jobs=1, time_limit=MOST_SECONDS)
    return seconds * min(found._convergence.shortfall, MOST_SHORTFALL)


def compare(fits, variants, options):
    """Geometric means over the seeds. The last row has its standard error."""
    print_header("Data", "Seconds with all", *variants)
    logs = []
    for name, fit in fits.items():
        seeds, choices = range(1, options.seeds + 1), [{}, *variants.values()]
        own = np.log([[wait(fit, seed, patches) for patches in choices] for seed in seeds])
        logs += list(own[:, 1:] - own[:, :1])
        seconds = np.exp(own.mean(axis=0))
        print_row(name, seconds[0], *(f"{each:.1f}" for each in seconds[1:] / seconds[0]))
    ratios, errors = np.exp(np.mean(logs, axis=0)), np.std(logs, axis=0) / np.sqrt(len(logs))
    print_row("All", "", *(f"{r:.2f} ± {r * e:.2f}" for r, e in zip(ratios, errors, strict=True)))


def leave_out_uncorrelated(options):
    fits = {name: sbfa.Sampler(load(name)).run for name in data_sets(TABLES, options)}
    compare(fits, UNCORRELATED, options)


def leave_out_correlated(options):
    fits = {
        each.name: partial(
            sbfa.explore, each.table, n_obs=each.n_obs, until="narrow", draws=CORRELATED_DRAWS
        )
        for each in keyed_sets(options)
        if options.only or each.name in KEYED
    }
    compare(fits, CORRELATED, options)
