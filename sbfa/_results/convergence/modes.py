"""Group the chains by the mode that they sit in."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from sbfa._model.draws import Draws
from sbfa._model.draws.mixing import mean_ess
from sbfa._model.draws.sample import Sample
from sbfa._model.implied import standardised
from sbfa._results.convergence.agreement import LEAST_IDENTIFIED
from sbfa._results.groups import matched_means, means_by, spaced
from sbfa._sampling.search.scores import place_scores
from sbfa._support.types import Flags, Floats, Integers

Modes = tuple[tuple[int, ...], ...]

_LOADING_GAP = 0.2
_COUNT_GAP = 0.5
"""In the probability of more than some number of factors."""
_STANDARD_ERRORS = 3
"""A gap must pass its limit by this many Monte Carlo standard errors."""
_PARTS = 5
"""Those errors come from the spread of this many consecutive parts of each chain."""
_DRAWS_PER_CHAIN = 300
_CELLS_PER_CHAIN = 500_000
_LEAST_SHARED = 2 * _PARTS
"""The draws with one number of factors that two chains need, for their loadings to be compared."""


def find_modes(sample: Sample) -> Modes:
    """The best comes first. One without enough identified draws to report comes last."""
    n_chains, identified = sample.n_chains, sample.draws.identified.reshape(sample.n_chains, -1)
    if identified.shape[1] < 2 * LEAST_IDENTIFIED:
        return (tuple(range(n_chains)),)
    affordable = _CELLS_PER_CHAIN * len(sample.draws) // max(sample.draws.columns.nnz, 1)
    most = min(max(affordable, 2 * LEAST_IDENTIFIED), _DRAWS_PER_CHAIN)
    used = np.concatenate([_representative(identified, chain, most) for chain in range(n_chains)])
    draws, owner = _factors_only(standardised(sample.draws.take(used))), used // identified.shape[1]
    apart = _apart(draws, owner, n_chains, _sure_share(sample))
    if not apart.any():
        return (tuple(range(n_chains)),)
    scores, reportable = place_scores(sample).mean(axis=1), identified.sum(axis=1)

    # A chain that has visited two modes must not join them into one.
    groups: list[list[int]] = []
    for chain in np.lexsort((-scores, -reportable.clip(max=LEAST_IDENTIFIED))).tolist():
        if fitting := [group for group in groups if not apart[chain, group].any()]:
            fitting[0].append(chain)
        else:
            groups.append([chain])
    return tuple(tuple(sorted(group)) for group in groups)


def _representative(identified: Flags, chain: int, most: int) -> Integers:
    """A chain with few identified draws still shows, in its other draws, where it sits."""
    own = np.flatnonzero(identified[chain])
    if len(own) < 2 * LEAST_IDENTIFIED:
        own = np.arange(identified.shape[1])
    return chain * identified.shape[1] + spaced(own, most)


def _sure_share(sample: Sample) -> float:
    """How much of a gap is sure, although either chain may have places that it has yet to visit.

    A place that none of k effective draws has visited may still have a probability of 3 / k.
    """
    sizes = sample.draws.model_size.reshape(sample.n_chains, 1, -1)
    return 1 - 2 * 3 / float(np.median([mean_ess(chain) for chain in sizes]))


def _factors_only(draws: Draws) -> Draws:
    """Without the columns of one or two loadings, which correlated factors never have."""
    if not (short := draws.n_short_columns).any():
        return draws
    columns = draws.columns[draws.column_sizes >= 3]
    return replace(draws, columns=columns, n_columns=draws.n_columns - short)


def _apart(draws: Draws, chain: Integers, n_chains: int, sure: float) -> Flags:
    """By two chains: whether their number of factors, or else a loading, keeps them apart."""
    exceeds = draws.n_columns[:, None] > np.arange(draws.n_columns.max() + 1)
    shares = means_by(_parts(chain), exceeds.astype(float), n_chains * _PARTS)
    apart = _lasting_gaps(shares, np.arange(n_chains), sure) > _COUNT_GAP
    visits = np.zeros((n_chains, draws.n_columns.max() + 1))
    np.add.at(visits, (chain, draws.n_columns), 1)
    shared = np.minimum(visits[:, None], visits)
    shared[np.diag_indices(n_chains)] = 0
    comparable, widths = shared.max(axis=2) >= _LEAST_SHARED, shared.argmax(axis=2)
    for width in np.setdiff1d(widths[comparable & ~apart], [0]):
        present = np.flatnonzero(visits[:, width] >= _LEAST_SHARED)
        used = np.flatnonzero((draws.n_columns == width) & np.isin(chain, present))
        means = matched_means(draws.take(used), _parts(chain[used]), n_chains * _PARTS).loadings
        gaps = _lasting_gaps(means, present, sure)
        apart |= comparable & (widths == width) & (gaps > _LOADING_GAP)
    return apart


def _parts(chain: Integers) -> Integers:
    """Number the consecutive parts of the chains, whose draws come in turn."""
    within = np.arange(len(chain)) - np.searchsorted(chain, chain)
    return (chain * _PARTS + within * _PARTS // np.bincount(chain)[chain]).astype(np.int64)


def _lasting_gaps(part_means: Floats, chains: Integers, sure: float) -> Floats:
    """By two chains: their widest gap in any cell, less its Monte Carlo error."""
    parts = part_means.reshape(len(part_means) // _PARTS, _PARTS, -1)
    means, variances = parts.mean(axis=1), parts.var(axis=1, ddof=1) / _PARTS
    # Where other chains wander, one that has stood still may only have been slow.
    variances = np.maximum(variances, variances[chains].mean(axis=0))
    gaps = np.zeros((len(parts), len(parts)))
    for one, other in combinations(chains, 2):
        margin = _STANDARD_ERRORS * np.sqrt(variances[one] + variances[other])
        gaps[one, other] = (sure * np.abs(means[one] - means[other]) - margin).max()
    return gaps + gaps.T
