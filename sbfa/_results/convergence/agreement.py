"""Whether the halves of all chains agree on each figure that the summary reports."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sbfa._model.draws.sample import Sample
from sbfa._model.implied import pair_correlations, standardised
from sbfa._results.groups import halves, matched_means, means_by, spaced, standard_error
from sbfa._support.types import Floats, Integers

LEAST_IDENTIFIED = 20
"""In each half of each chain."""
_DRAWS_TO_MATCH = 4000

# Two runs agree if probabilities and loadings are within 0.1 and model sizes within 3%.
# These standard errors put each of those gaps at least 3.5 standard errors of a difference away.
MOST_ERROR = 0.02
_MOST_SIZE_ERROR = 0.006
_SIZE_ERROR_FLOOR = 0.05
_MOST_SHARE_OF_DEVIATION = 0.1
"""For parameters whose scale is unknown, beside `MOST_ERROR`: of their posterior deviation."""


class Problem(NamedTuple):
    text: str
    shortfall: float
    """About how many times as many draws would mend it."""


def too_few_identified(sample: Sample) -> list[Problem]:
    totals = np.bincount(halves(sample), sample.draws.identified, 2 * sample.n_chains)
    if totals.min() >= LEAST_IDENTIFIED:
        return []
    text = f"Too few draws are identified ({totals.sum():.0f}) to compare the chains."
    return [Problem(text, LEAST_IDENTIFIED / max(totals.min(), 1))]


def disagreements(sample: Sample) -> list[Problem]:
    """Each half of each chain must have identified draws."""
    draws, counts = sample.draws, _counts(sample)
    used, totals = np.flatnonzero(draws.identified), counts.sum(axis=1)
    sizes = np.bincount(halves(sample)[used], draws.model_size[used]) / totals
    size_limit = max(_MOST_SIZE_ERROR * sizes.mean(), _SIZE_ERROR_FLOOR)
    return [
        *of_the_count(sample),
        *compare(sizes[:, None], totals, lambda _: "The mean model size", size_limit),
        *_of_factors(sample, int(counts.sum(axis=0).argmax())),
        *_of_pairs(sample, totals),
        *_of_parameters(sample, used),
    ]


def of_the_count(sample: Sample) -> list[Problem]:
    counts = _counts(sample)
    totals = counts.sum(axis=1)
    return [*compare(counts / totals[:, None], totals, "The probability of {} factors".format)]


def _counts(sample: Sample) -> Integers:
    """The identified draws, by half and number of factors."""
    draws, width = sample.draws, sample.settings.max_factors + 1
    cells = (halves(sample) * width + draws.n_columns)[draws.identified]
    return np.bincount(cells, minlength=2 * sample.n_chains * width).reshape(-1, width)


def compare(
    means: Floats, sizes: np.ndarray, name: Callable[..., str], limit: Floats | float = MOST_ERROR
) -> Iterator[Problem]:
    """Yield the worst cell of `means`, by half and cell, if its standard error is too large."""
    excess = np.nan_to_num(standard_error(means, sizes) / limit)
    if excess.max(initial=0) > 1:
        cell = tuple(map(int, np.unravel_index(excess.argmax(), excess.shape)))
        values = means[sizes > 0].reshape(-1, excess.size)[:, excess.argmax()]
        digits = 2 if abs(values).max() < 10 else 1
        low, high = (f"{x:z,.{digits}f}" for x in (values.min(), values.max()))
        text = f"{name(*cell)} runs from {low} to {high} across the halves of the chains."
        yield Problem(text, float(excess.max() ** 2))


def _of_factors(sample: Sample, n_factors: int) -> Iterator[Problem]:
    if n_factors == 0:
        return
    draws, names, given = sample.draws, sample.data.variables, f"With {n_factors} factors,"
    eligible = np.flatnonzero(draws.identified & (draws.n_columns == n_factors))
    used = spaced(eligible, _DRAWS_TO_MATCH)
    means = matched_means(standardised(draws.take(used)), halves(sample)[used], 2 * sample.n_chains)
    yield from compare(
        means.loadings, means.sizes, lambda row, _: f"{given} a loading of {names[row]}"
    )
    yield from compare(means.correlations, means.sizes, lambda _: f"{given} a factor correlation")


def _of_pairs(sample: Sample, totals: Integers) -> Iterator[Problem]:
    """Like a loading, a pair's correlation counts as zero in the draws that lack it."""
    pairs, names = sample.draws.pairs, sample.data.variables
    if pairs is None:
        return
    owner = pairs.owner
    counted = sample.draws.identified[owner]
    first, second = pairs.members[counted].T.astype(np.int64)
    keys, which = np.unique(first * len(names) + second, return_inverse=True)
    cells = halves(sample)[owner[counted]] * len(keys) + which
    sums = np.bincount(cells, pair_correlations(sample.draws)[counted], len(totals) * len(keys))

    def name(pair: int) -> str:
        one, other = names[list(divmod(keys[pair], len(names)))]
        return f"The residual correlation of {one} and {other}"

    yield from compare(sums.reshape(len(totals), -1) / totals[:, None], totals, name)


def _of_parameters(sample: Sample, used: Integers) -> Iterator[Problem]:
    """Those with several entries. Single ones have their own rows of R-hat."""
    used, n_halves = spaced(used, _DRAWS_TO_MATCH), 2 * sample.n_chains
    half = halves(sample)[used]
    for name, values in sample.draws.parameters.items():
        if values.shape[1] > 1:
            values = values[used][:, np.isfinite(values[0])]
            limit = np.maximum(_MOST_SHARE_OF_DEVIATION * values.std(axis=0), MOST_ERROR)
            means, sizes = means_by(half, values, n_halves), np.bincount(half, minlength=n_halves)
            yield from compare(means, sizes, f"One of the {name.replace('_', ' ')}".format, limit)
