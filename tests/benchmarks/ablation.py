"""What each move and stage is worth: the wait, the answer and the effective draws without it."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
from agreement import Answer, agree
from structure import keyed_sets
from workbench import data_sets, load, print_header, print_row, timed

import sbfa
from sbfa._core.shared.sweep import Sweep
from sbfa._model.draws.mixing import mean_ess
from sbfa._sampling.stages.correlated import warmup

TABLES = ["rates 2008", "rates 2000", "holzinger24", "wine", "small", "medium"]
KEYED = ["hs9", "hs24", "ds14", "gcbs", "icar16", "hads", "tas20", "pcl", "privacy"]
DENSE_SIZES = [(300, 24, 6), (500, 30, 7), (400, 40, 8)]
MOST_SHORTFALL, BUDGET_WHERE_DENSE = 30, 15


def without_step(name):
    return {f"sweeps.{name}": lambda context, *_: Sweep(context, [])}


def without_climbing(*arguments):
    """Its sweeps become plain ones, so that the warm-up keeps its length."""
    return [replace(stage, kind="burn") for stage in warmup(*arguments)]


FIXED_EFFORT = {"stages.uncorrelated.tune_effort": lambda *_: 1.0}
UNCORRELATED = {
    "pairs/trade": without_step("TradePairs"),
    "pairs/columns": without_step("ConvertPairs"),
    "split_merge": without_step("SplitMerge"),
    "rotation": without_step("RotatePairs"),
    "indicators": without_step("DrawIndicators"),
    "tuned effort": FIXED_EFFORT,
    "tuned weight": {"stages.uncorrelated.tune_short_weight": lambda *_: 1.0},
    "early end": {
        "stages.uncorrelated._is_optional": lambda *_: False,
        "stages.stopping._CHECK_SHARE_WHEN_EASY": 1,
    },
}
SEARCHES = {
    "search": {"stages.rounds._may": lambda *_: False},
    "second search": {"stages.rounds.worth_repeating": lambda *_: None},
}
FOR_A_LEVEL = {
    "climb": {"stages.correlated.warmup": without_climbing},
    "first burn-in": {"stages.correlated.warmup": lambda *arguments: warmup(*arguments)[1:]},
}


def patched(patches, fit, **plan):
    with ExitStack() as stack:
        for name, replacement in patches.items():
            stack.enter_context(patch(f"sbfa._sampling.{name}", replacement))
        return timed(fit, jobs=1, **plan)


def compare_waits(fits, variants, options, answer=Answer, is_same=agree):
    """Geometric means over the seeds. Answers are compared with the next seed's, with all."""

    def wait(fit, seed, patches):
        """A run that has not converged is charged what its last check says that it would need."""
        found, seconds = patched(patches, fit, seed=seed + 1)
        return seconds * min(found._convergence.shortfall, MOST_SHORTFALL), answer(found)

    print_header("Data", "Seconds with all", *variants)
    logs, same, choices = [], [], [{}, *variants.values()]
    for name, fit in fits.items():
        runs = [[wait(fit, seed, patches) for patches in choices] for seed in range(options.seeds)]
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
    fits = {name: sbfa.Sampler(load(name)).run for name in data_sets(TABLES, options)}
    compare_waits(fits, UNCORRELATED, options)


def leave_out_searches(options):
    fits = {
        f"{size}, table {seed}": sbfa.Sampler(sbfa.simulate(*size, seed=seed).data).run
        for size in DENSE_SIZES
        for seed in (1, 2, 3)
    }
    with patch("sbfa._sampling.stages.cost.BUDGET", BUDGET_WHERE_DENSE):
        compare_waits(fits, SEARCHES, options)


def leave_out_for_levels(options):
    fits = {
        each.name: partial(sbfa.explore, each.table, n_obs=each.n_obs)
        for each in keyed_sets(options)
    }
    compare_waits(fits, FOR_A_LEVEL, options, lambda fit: fit.broad.n_factors, int.__eq__)


def compare_draws(samplers, traces, sweeps):
    """For moves that serve one quantity, whose gain the wait for all quantities hides."""

    def effective(sampler, patches, steps):
        fit, _ = patched(FIXED_EFFORT | patches, sampler.run, draws=sweeps, warmup=300, seed=1)
        found = (traces[step](fit._sample.draws) for step in steps)
        return [mean_ess(np.reshape(trace, (4, -1)).astype(float)) for trace in found]

    print_header("Effective draws, over those without", *traces)
    for name, sampler in samplers.items():
        without = [effective(sampler, without_step(step), [step])[0] for step in traces]
        print_row(name, *np.divide(effective(sampler, {}, traces), without))


def wide_table(n_variables, seed):
    """A general factor, and four of three variables each."""
    rng, loadings = np.random.default_rng(seed), np.zeros((n_variables, 5))
    loadings[12:, 0] = 0.6
    loadings[:12, 1:] = np.repeat(0.65 * np.eye(4), 3, axis=0)
    errors = 0.65 * rng.standard_normal((200, n_variables))
    return rng.standard_normal((200, 5)) @ loadings.T + errors


def leave_out_births(options):
    """With pairs, a small factor can also grow from one of those."""
    fits = (sbfa.Sampler(wide_table(400, seed), pairs=False).run for seed in range(20))
    choices = ({}, without_step("BirthDeath"))
    counts = [[patched(each, fit, seed=1)[0].n_factors for each in choices] for fit in fits]
    print_header("Tables", "True count with births", "Without")
    print_row(len(counts), *np.equal(counts, 5).sum(axis=0))


def leave_out_for_draws(options):
    samplers = {name: sbfa.Sampler(load(name)) for name in data_sets(["wine", "NYSE-40"], options)}
    samplers["150 variables"] = sbfa.Sampler(wide_table(150, 1))
    compare_draws(samplers, {"RescaleSlab": lambda draws: draws.signal}, 2000)

    samplers = {}
    for each in (each for each in keyed_sets(options) if each.name in KEYED):
        count = max(int(each.entry["accepted"].split("|")[-1]), 2)
        model = {"correlated": True, "model_error": "learn", "n_factors": count}
        make = (
            partial(sbfa.Sampler.from_covariance, n_obs=each.n_obs) if each.n_obs else sbfa.Sampler
        )
        samplers[each.name] = make(each.table, **model)
    traces = {
        "Shear": lambda draws: np.abs(draws.correlations).reshape(len(draws), -1).sum(axis=1),
        "TradePairs": lambda draws: draws.pairs.counts,
    }
    compare_draws(samplers, traces, 3000)
