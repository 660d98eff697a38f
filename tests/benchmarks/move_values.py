"""What each of the default moves is worth: the same chains, with that move left out."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
from step_costs import step_name
from workbench import chosen, effective_draws, load, print_header, print_row, timed

import sbfa
from sbfa._sampling import chains
from sbfa._sampling.sweeps import sweep_steps
from sbfa._sampling.target import Target

SWEEPS = {"rates 2000": 12_000, "rates 2008": 12_000, "holzinger24": 12_000}
MOVES = ("nothing", "rows", "birth_death", "rotation")


def rates_without(move, run, sweeps):
    """Effective draws a second of the columns and the model size, and chains' mean columns."""

    def steps(context, settings, effort):
        kept = [s for s in sweep_steps(context, settings, effort) if step_name(s) != move]
        if move == "rows":
            # The row update stands in for most of the indicator step, which now has to do it all.
            kept = [s.steps[0] if step_name(s) == "indicators" else s for s in kept]
        return kept

    target = Target.of(run.data, run.settings)
    starts = [replace(chain, position=0) for chain in run.chains]
    with patch.object(chains, "sweep_steps", steps):
        draws, seconds = timed(
            lambda: [chains.advance(target, run.stage, each, sweeps, 2)[1] for each in starts]
        )
    columns = np.array([each.n_columns for each in draws])
    sizes, means = np.array([each.model_size for each in draws]), columns.mean(axis=1)
    rates = "; ".join(f"{effective_draws(trace) / seconds:,.0f}" for trace in (columns, sizes))
    return f"{rates} ({means.min():.1f}-{means.max():.1f})"


def leave_moves_out(options):
    print_header("Left out", *MOVES)
    for name in chosen(SWEEPS, options):
        run = sbfa.Sampler(load(name)).run(10, seed=1, jobs=options.jobs)._run
        print_row(name, *(rates_without(move, run, SWEEPS[name]) for move in MOVES))
