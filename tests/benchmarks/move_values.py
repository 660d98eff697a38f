"""What each of the default moves is worth: the same chains, with that move left out."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
from step_costs import step_name
from workbench import data_sets, effective_draws, load, print_header, print_row, timed

import sbfa
from sbfa._core.sweep import Lingering
from sbfa._model.draws.sample import KEPT_WITH_DOUBLETS
from sbfa._sampling import chains
from sbfa._sampling.sweeps import default_steps, with_pairs
from sbfa._sampling.target import Target

SWEEPS = 2000
MOVES = ("nothing", "rows", "birth_death", "rotation", "pair_trade", "pair_shift")


def rates_without(move, run, sweeps):
    """Effective draws a second of the number of columns, and of the signal."""

    def without(steps):
        kept = [step for step in steps if step_name(step) != move]
        if move == "rows":
            # The indicator step then has to run in every sweep.
            kept = [s.steps[0] if step_name(s) == "indicators" else s for s in kept]
        return kept

    def steps(context, settings, effort, *_):
        inner = without(default_steps(context, settings, effort))
        whole = without(with_pairs(context, inner, effort))
        return [Lingering(context, whole, KEPT_WITH_DOUBLETS)] if context.model.lingers else whole

    target = Target.of(run.data, run.settings)
    starts = [replace(chain, position=0) for chain in run.chains]
    with patch.object(chains, "sweep_steps", steps):
        draws, seconds = timed(
            lambda: [chains.advance(target, run.stage, each, sweeps, 2)[1] for each in starts]
        )
    traces = ([getattr(each, name) for each in draws] for name in ("n_columns", "signal"))
    return "; ".join(f"{effective_draws(np.array(trace)) / seconds:,.0f}" for trace in traces)


def leave_moves_out(options):
    print_header("Left out", *MOVES)
    for name in data_sets(["rates 2008", "holzinger24"], options):
        run = sbfa.Sampler(load(name)).run(10, seed=1, jobs=options.jobs)._run
        print_row(name, *(rates_without(move, run, SWEEPS) for move in MOVES))
