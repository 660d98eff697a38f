"""Statistical assertions, all with the same chance of a false alarm."""

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

# In standard errors. A valid sampler exceeds it in one of 150,000 comparisons.
LIMIT = 4.5
LEAST_P_VALUE = 2 * stats.norm.sf(LIMIT)


def z_score(difference, variance):
    # Rounding alone moves a function that a step leaves as it is.
    return float(difference / np.sqrt(variance + 1e-20))


def assert_within_limit(scores):
    beyond = {name: round(z, 1) for name, z in scores.items() if not abs(z) < LIMIT}
    assert not beyond, f"Standard errors from the expected mean: {beyond}"


def assert_follows(values, distribution):
    """Independent values against a scipy distribution: its shape, centre and spread."""
    scores = ndtri(distribution.cdf(np.ravel(values)))
    assert stats.ks_1samp(scores, ndtr).pvalue > LEAST_P_VALUE
    assert_within_limit(
        {
            "centre": z_score(scores.mean(), 1 / len(scores)),
            "spread": z_score(np.mean(scores**2) - 1, 2 / len(scores)),
        }
    )


def assert_counts_follow(counts, probabilities):
    """Pearson's test, with the rare cells pooled."""
    expected = probabilities * counts.sum()
    assert not counts[expected == 0].any()
    order = np.argsort(expected)
    # Cells of similar probability share a bin until it expects ten; the last takes what is left.
    starts, total = [0], 0.0
    for at, each in enumerate(expected[order], 1):
        total += each
        if total >= 10:
            starts.append(at)
            total = 0.0
    pooled = [np.add.reduceat(each[order], starts[:-1]) for each in (counts, expected)]
    assert len(pooled[0]) > 1
    assert stats.chisquare(*pooled).pvalue > LEAST_P_VALUE
