"""Estimated seconds on a reference processor: what a run counts instead of reading the clock."""

import numpy as np

from sbfa._sampling.run import Run

BUDGET = 120.0
"""Over all chains. After this an automatic run stops unconverged."""


def sweep_cost(run: Run) -> float:
    """Of one sweep of one chain, on all its rungs."""
    n_variables, n_rows = run.data.n_variables, len(run.data.root) + len(run.data.incomplete)
    n_columns = np.mean([chain.points[0].loadings.shape[1] for chain in run.chains]) + 1
    per_variable = 0.3 + n_columns * (0.03 + 0.001 * n_columns + 0.0003 * n_rows)
    by_effort = 0.5 + 0.6 * run.stage.effort if run.settings.moves == "default" else 0.5
    return float(1e-6 * len(run.stage.ladder) * by_effort * (2 + n_variables * per_variable))


def work_after_stage(run: Run) -> float:
    # The jump before a round of the search costs about as much as the round's sweeps.
    sweeps = run.stage.length * (2 if run.stage.kind == "search" else 1)
    return run.work + sweep_cost(run) * run.plan.chains * sweeps


def spent_share(run: Run) -> float:
    return work_after_stage(run) / BUDGET


def affordable_sweeps(run: Run) -> int:
    """The length that the current stage may reach."""
    return int((BUDGET - run.work) / (sweep_cost(run) * run.plan.chains))
