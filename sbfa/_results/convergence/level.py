"""Whether the chains agree on the level that is reported, whatever their narrow factors."""

from collections.abc import Iterator

import numpy as np

from sbfa._model.draws.sample import Sample
from sbfa._results.convergence.agreement import Problem, compare
from sbfa._results.key import key_groups
from sbfa._results.levels import Levels
from sbfa._results.rotation import Population, fit_groups, refit

# Two runs agree if their counts' probabilities are within 0.15. This puts that gap 3.5 standard
# errors of a difference away.
_MOST_COUNT_ERROR = 0.03


def of_the_broad_count(levels: Levels) -> list[Problem]:
    """A chain that is stuck has two equal halves, so the whole chains are compared too."""
    halves = levels.by_half.reshape(-1, levels.by_half.shape[2])
    name = "The probability of {} broad factors".format
    found = [
        problem
        for means in (halves, levels.by_half.mean(axis=1))
        for problem in compare(means, np.ones(len(means)), name, _MOST_COUNT_ERROR)
    ]
    return sorted(found, key=lambda problem: -problem.shortfall)[:1]


def of_the_level(sample: Sample, levels: Levels, count: int) -> Iterator[Problem]:
    """Each chain's own estimate of the loadings, for the groups that all chains give.

    Only where the draws fill in gaps do they bear on it. Otherwise the groups settle it.
    """
    data, key = sample.data, sample.settings.key
    if count == 0 or not data.has_uneven_gaps:
        return
    groups = key_groups(key)[0] if key else levels.groups(count)
    start = fit_groups(Population.of(data, sample.draws), groups)
    patterns = [
        refit(Population.of(data, sample.draws.take(own)).times, start, groups)
        for own in np.arange(len(sample.draws)).reshape(max(sample.n_chains, 1), -1)
    ]
    loadings, correlations = map(np.array, zip(*patterns, strict=True))
    sizes, given = np.ones(len(patterns)), f"With {count} broad factors,"
    yield from compare(
        loadings, sizes, lambda row, _: f"{given} a loading of {data.variables[row]}"
    )
    yield from compare(correlations, sizes, lambda *_: f"{given} a factor correlation")
