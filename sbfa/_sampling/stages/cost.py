"""Estimated seconds on a reference processor: what a run counts instead of reading the clock.

The reference is one core of a Xeon at 2.6 GHz. `tests/benchmarks/speed.py budget` checks the model.
"""

import numpy as np

from sbfa._core.correlated.block import LARGEST_FRAME
from sbfa._sampling.chains import Point
from sbfa._sampling.observations import needs_completion
from sbfa._sampling.run import Run
from sbfa._sampling.sweeps import rebuilds, row_passes

BUDGET = 240.0
"""Over all chains. After this an automatic run stops unconverged."""
_SHARE_FOR_A_LEVEL = 1 / 4
"""Chains that keep apart on a level for this long are stuck."""


def sweep_cost(run: Run) -> float:
    """Of one sweep of one chain, on all its rungs."""
    each = np.mean([_microseconds(run, chain.points[0]) for chain in run.chains])
    return float(1e-6 * (len(run.stage.ladder) * each + _completion_microseconds(run)))


def _completion_microseconds(run: Run) -> float:
    """With recording. Only a first rung at the full count has the observations themselves."""
    data = run.data
    if not needs_completion(data, run.settings) or run.stage.ladder[0] < data.n_obs:
        return 0.0
    n_rows = data.n_obs if data.ordinal or data.tails else len(data.root) + len(data.incomplete)
    per_cell = (0.01 + 1e-4 * min(data.n_variables, n_rows, 128)) * (1.6 if data.tails else 1)
    n_thresholds = np.diff(data.ordinal.starts) if data.ordinal else np.zeros(0)
    return float(n_rows * (data.n_variables * per_cell + 0.012 * n_thresholds.clip(max=3).sum()))


def _microseconds(run: Run, point: Point) -> float:
    """A least-squares fit to sweeps on real and simulated tables of 9 to 1,000 variables."""
    (n_variables, n_columns), n_rows = point.loadings.shape, len(run.data.expected_root)
    size, cells = np.count_nonzero(point.loadings), n_variables * n_columns
    total = 6 + 0.2 * n_variables + size * (0.03 * n_columns + 6e-4 * n_rows)
    total += 1.6e-4 * cells * n_rows
    effort = run.stage.effort
    if run.settings.correlated:
        each = 20 + n_columns**2 + 3 * min(n_variables, LARGEST_FRAME) + 8e-3 * n_variables * n_rows
        total += 0.3 * n_variables + effort * rebuilds(n_variables) * each
    elif run.settings.moves == "default":
        each = 0.06 * n_variables + 0.17 * size + cells * (1.3e-3 * n_columns + 2e-4 * n_rows)
        total += row_passes(effort) * each + min(effort, 1) * 6e-3 * n_variables * n_rows
    if run.settings.pairs:
        total += 0.3 * n_variables + 4e-4 * cells * n_rows
    return total


def work_after_stage(run: Run) -> float:
    # The jump before a round of the search costs about as much as the round's sweeps.
    sweeps = run.stage.length * (2 if run.stage.kind == "search" else 1)
    return run.work + sweep_cost(run) * run.plan.chains * sweeps


def spent_share(run: Run) -> float:
    return work_after_stage(run) / _budget(run)


def affordable_sweeps(run: Run) -> int:
    """The length that the current stage may reach."""
    return int((_budget(run) - run.work) / (sweep_cost(run) * run.plan.chains))


def _budget(run: Run) -> float:
    return BUDGET * (_SHARE_FOR_A_LEVEL if run.settings.stops_for_a_level else 1)
