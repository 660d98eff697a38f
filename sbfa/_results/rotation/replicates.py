"""How far a level's loadings could lie from their estimate.

Each replicate gives the rows random weights (Rubin's Bayesian bootstrap), and is refitted from the
estimate. Ratings are far from normal, and Wishart noise would give intervals that are too short.
Groups that the data chose are chosen again in each replicate, since that doubt counts too.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from sbfa._data.polychoric import margin
from sbfa._data.prepared import PreparedData
from sbfa._results.levels.correlations import Correlations
from sbfa._results.levels.found import shared_variables
from sbfa._results.levels.partitions import Partition
from sbfa._results.measures.observed import attenuation
from sbfa._results.rotation.axes import Pattern, refit
from sbfa._results.rotation.population import Population
from sbfa._sampling.model_error import full_count
from sbfa._support.types import Floats, Integers

_LEAST_REPLICATES, _MOST_REPLICATES = 60, 200
_WORK = 1.5e8
"""Rows times variables times factors, over all replicates."""
_MOST_ROWS = 1000
"""These show well enough how the products of two variables vary."""
_CELLS_AT_ONCE = 2**18
_ROUNDS = 20
_MOST_REGROUPED = 100
"""Variables. With more, it takes long and one variable hardly moves its factor."""
_VARIABLES_FOR_OVERLAP = 200
_LEAST_VARIANCE = 0.1


def replicates(
    data: PreparedData, population: Population, estimate: Pattern, groups: Integers, *, given: bool
) -> Pattern:
    """Stacked along a first axis. The same data give the same ones, whatever the run's seed."""
    rng = np.random.default_rng(0)
    rows, size = _rows(data, population, rng), estimate.loadings.size
    number = int(np.clip(_WORK // max(len(rows) * size, 1), _LEAST_REPLICATES, _MOST_REPLICATES))
    weights = rng.dirichlet(np.ones(len(rows)), number) - 1 / len(rows)
    weights *= np.sqrt(len(rows) / (data.n_obs - data.n_terms))
    squares = rows**2 / np.mean(rows**2, axis=0).clip(1e-12)
    cells = number * max(rows.shape) * estimate.loadings.shape[1]
    regroups = not given and groups.max() > 0 and len(groups) <= _MOST_REGROUPED
    parts = []
    for own in np.array_split(weights, min(1 + cells // _CELLS_AT_ONCE, number)):
        deviations = np.sqrt((1 + own @ squares).clip(_LEAST_VARIANCE))
        times = partial(_times, population, rows, own, own @ rows**2, deviations)
        start = Pattern(*(np.broadcast_to(part, (len(own), *part.shape)) for part in estimate))
        chosen = _regrouped(times, len(own), groups, full_count(data)) if regroups else groups
        parts.append(refit(times, start, chosen, rounds=_ROUNDS))
    return Pattern(*(np.concatenate(part) for part in zip(*parts, strict=True)))


def _regrouped(
    times: Callable[[Floats], Floats], number: int, groups: Integers, n_obs: int
) -> Integers:
    """By (replicate, variable). Each group has the number of the one that it is most like."""
    identity, count = np.eye(len(groups)), groups.max() + 1
    values, vectors = np.linalg.eigh(times(np.tile(identity, (number, 1, 1))) + identity)
    roots = (vectors * np.sqrt(values.clip(0))[:, None]).mT
    each = [Correlations.of(root, n_obs, least=2 * count) for root in roots]
    sizes, found = np.array(list(map(len, each))), np.empty((number, len(groups)), dtype=np.int64)
    for size in np.unique(sizes):
        alike = Correlations.stacked([one for one in each if len(one) == size])
        found[sizes == size] = Partition.into(count, alike).of_all_variables()
    for own in found:
        own[:] = linear_sum_assignment(shared_variables(own, groups), maximize=True)[1][own]
    return np.where(groups < 0, -1, found)


def _times(
    population: Population,
    rows: Floats,
    changes: Floats,
    diagonals: Floats,
    deviations: Floats,
    weights: Floats,
) -> Floats:
    """As `Population.times`, where each replicate `changes` the rows' weights."""
    weights = weights / deviations[:, :, None]
    # Side by side, all replicates take two matrix products.
    stacked = weights.transpose(1, 2, 0)
    sums = (rows @ stacked.reshape(len(stacked), -1)).reshape(len(rows), *stacked.shape[1:])
    sums *= changes.T[:, None]
    noise = (rows.T @ sums.reshape(len(rows), -1)).reshape(stacked.shape).transpose(2, 0, 1)
    products = population.times(weights) + noise - diagonals[:, :, None] * weights
    return products / deviations[:, :, None]


def _rows(data: PreparedData, population: Population, rng: np.random.Generator) -> Floats:
    """Rows whose products vary as the correlations do. A matrix has none, and gets normal ones."""
    if data.observations is None:
        shape = min(data.n_obs, _MOST_ROWS), len(population.root)
        return rng.standard_normal(shape) @ population.root
    n_rows = len(data.observations)
    taken = np.sort(rng.permutation(n_rows)[:_MOST_ROWS])
    rows = data.observations.iloc[taken].to_numpy(dtype=float, copy=True)
    if data.ordinal:
        by_item = zip(data.ordinal.items, data.ordinal.codes(rows).T, strict=True)
        for (item, codes), categories in zip(by_item, data.ordinal.categories, strict=True):
            rows[:, item] = np.append(margin(codes, len(categories))[1], np.nan)[codes]
    seen = ~np.isnan(rows)
    counts = seen.sum(axis=0).clip(1)
    rows = np.where(seen, rows - np.nansum(rows, axis=0) / counts, 0)
    if data.covariates:
        design = data.covariates.with_intercept[taken]
        rows = (rows - design @ np.linalg.lstsq(design, rows)[0]) * seen
    if data.tails:
        rows *= np.sqrt(data.tails.weights[taken])[:, None]
    rows /= np.sqrt(np.square(rows).sum(axis=0) / counts).clip(1e-12)
    return rows / attenuation(data) / np.sqrt(_overlap(seen))


def _overlap(seen: np.ndarray) -> Floats:
    """By variable, the share of the rows that it has in common with a typical partner."""
    partners = seen[:, :: -(-seen.shape[1] // _VARIABLES_FOR_OVERLAP)].astype(float)
    shares = (seen.T @ partners / len(seen)).clip(1e-12)
    return np.square(shares).sum(axis=1) / shares.sum(axis=1)
