"""What each move and stage is worth: the wait until `converged`, and the answer, without it."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
from agreement import Answer, agree
from recovery import shuffled_table
from structure import keyed_sets
from workbench import data_sets, load, print_header, print_row, timed

import sbfa
from sbfa._core.shared.sweep import Sweep
from sbfa._sampling.stages import correlated, stopping

TABLES = ["rates 2008", "rates 2000", "holzinger24", "wine", "small", "medium"]
DENSE = "m=50 r=10 T=250"
KEYED = ["hs9", "ds14", "gcbs", "icar16", "privacy"]
MOST_SECONDS, MOST_SHORTFALL = 30, 30
CORRELATED_DRAWS = 1000
"""These runs would take minutes, so their wait is always a forecast."""


def without_step(*names):
    return {f"sweeps.{name}": lambda context, *_: Sweep(context, []) for name in names}


def without_stage(kind, usual=correlated.warmup):
    """Its sweeps become plain ones, so that the warm-up keeps its length."""

    def warmup(*arguments):
        stages = usual(*arguments)
        return [replace(each, kind="burn") if each.kind == kind else each for each in stages]

    return {"stages.correlated.warmup": warmup}


UNCORRELATED = {
    "birth_death": without_step("BirthDeath"),
    "rotation": without_step("RotatePairs"),
    "split_merge": without_step("SplitMerge"),
    "rescaling": without_step("RescaleSlab"),
    "indicators": without_step("DrawIndicators"),
    "tuned effort": {"stages.uncorrelated.tune_effort": lambda *_: 1.0},
    "tuned weight": {"stages.uncorrelated.tune_short_weight": lambda *_: 1.0},
    "early end": {"stages.uncorrelated._is_optional": lambda *_: False, "stages.stopping._CHECK_SHARE_WHEN_EASY": 1},
    "search": {"stages.rounds._may": lambda *_: False},
    "second search": {"stages.rounds.worth_repeating": lambda *_: None},
    "wait after traps": {"stages.stopping._WAIT_AFTER_TRAPS": 1},
}
CORRELATED = {
    "shear": without_step("Shear"),
    "pairs/trade": without_step("TradePairs"),
    "climb": without_stage("climb"),
    "settling": {"stages.correlated.warmup": lambda *a, usual=correlated.warmup: usual(*a)[1:]},
}


def wait(fit, seed, patches, answer):
    """A run that has not converged is charged what its last check says that it would need."""
    with ExitStack() as stack:
        for name, replacement in patches.items():
            stack.enter_context(patch(f"sbfa._sampling.{name}", replacement))
        found, seconds = timed(fit, seed=seed, jobs=1)
    return seconds * min(found._convergence.shortfall, MOST_SHORTFALL), answer(found)


def compare(fits, variants, options, answer, is_same):
    """Geometric means over the seeds. Answers are compared with the next seed's, with all."""
    print_header("Data", "Seconds with all", *variants)
    logs, same = [], []
    for name, fit in fits.items():
        choices = [{}, *variants.values()]
        runs = [
            [wait(fit, seed + 1, patches, answer) for patches in choices]
            for seed in range(options.seeds)
        ]
        own = np.log([[seconds for seconds, _ in row] for row in runs])
        logs += list(own[:, 1:] - own[:, :1])
        for row, other in zip(runs, runs[1:] + runs[:1], strict=True):
            same.append([is_same(found, other[0][1]) for _, found in row])
        seconds = np.exp(own.mean(axis=0))
        print_row(name, seconds[0], *(f"{each:.1f}" for each in seconds[1:] / seconds[0]))
    ratios, errors = np.exp(np.mean(logs, axis=0)), np.std(logs, axis=0) / np.sqrt(len(logs))
    print_row("All", "", *(f"{r:.2f} ± {r * e:.2f}" for r, e in zip(ratios, errors, strict=True)))
    print_row(f"Same answer in {len(same)}", *np.sum(same, axis=0))


def leave_out_uncorrelated(options):
    tables = {
        name: shuffled_table(name, 1)[1] if name == DENSE else load(name)
        for name in data_sets([*TABLES, DENSE], options)
    }
    fits = {name: sbfa.Sampler(table).run for name, table in tables.items()}
    compare(fits, UNCORRELATED, options, Answer, agree)


def explorers(options, names=None, **plan):
    return {
        each.name: partial(sbfa.explore, each.table, n_obs=each.n_obs, **plan)
        for each in keyed_sets(options)
        if options.only or names is None or each.name in names
    }


def leave_out_correlated(options):
    fits = explorers(options, KEYED, until="narrow", draws=CORRELATED_DRAWS)
    compare(fits, CORRELATED, options, lambda fit: fit.n_factors, int.__eq__)


def leave_out_for_levels(options):
    compare(explorers(options), CORRELATED, options, lambda fit: fit.broad.n_factors, int.__eq__)
