"""False alarms of screening on simulated tables that have nothing wrong with them.

python tests/benchmarks/screening.py [ROWS] [TABLES]     false alarms by kind of table
python tests/benchmarks/screening.py wide                seconds to prepare 30 rows of counts
"""

import sys
import time
import warnings
from collections import Counter

import numpy as np
from scipy import stats

from sbfa._data import prepare


def traits(rng, n_rows):
    """Standard normal columns: two to four correlated factors with three to eight items each."""
    n_factors, n_items = rng.integers(2, 5), rng.integers(3, 9)
    shared = rng.uniform(0, 0.5)
    general, own = rng.standard_normal((n_rows, 1)), rng.standard_normal((n_rows, n_factors))
    factors = (np.sqrt(shared) * general + np.sqrt(1 - shared) * own).repeat(n_items, axis=1)
    loadings = rng.uniform(0.4, 0.85, factors.shape[1])
    return factors * loadings + rng.standard_normal(factors.shape) * np.sqrt(1 - loadings**2)


def ratings(low, high, lean=0.0):
    def cut(z, rng):
        centre = (low + high) / 2 + (high - low) * (lean + rng.normal(0, 0.06, z.shape[1]))
        return (centre + z * (high - low) * rng.uniform(0.2, 0.33)).round().clip(low, high)

    return cut


def counts(z, rng, size):
    means = np.exp(rng.normal(1.5, 1.2, z.shape[1]))
    return stats.nbinom.ppf(stats.norm.cdf(z), size, size / (size + means))


def with_gaps(values, rng):
    return np.where(rng.random(values.shape) < 0.05, np.nan, values)


SCALES = [(1, 4), (1, 5), (1, 6), (1, 7), (0, 3), (0, 4), (0, 5), (0, 7), (0, 10), (1, 9), (-3, 3)]
KINDS = {
    **{f"ratings {low} to {high}": ratings(low, high) for low, high in SCALES},
    **{
        f"ratings {a} to {b}, high": ratings(a, b, 0.22)
        for a, b in [(1, 5), (1, 7), (0, 5), (0, 10)]
    },
    **{f"symptoms {a} to {b}": ratings(a, b, -0.4) for a, b in [(0, 3), (0, 4), (1, 5), (0, 10)]},
    "ratings with gaps": lambda z, rng: with_gaps(ratings(1, 5)(z, rng), rng),
    "sliders": ratings(0, 100),
    "test scores": lambda z, rng: (rng.uniform(10, 60, z.shape[1]) * (1 + z / 3)).round().clip(0),
    "normal": lambda z, rng: z,
    "two decimals": lambda z, rng: (50 + 10 * z).round(2),
    "lognormal": lambda z, rng: np.exp(z),
    "times": lambda z, rng: (500 * np.exp(0.5 * z)).round(),
    "returns": lambda z, rng: stats.t.ppf(stats.norm.cdf(z), 4) / 100,
    "counts": lambda z, rng: counts(z, rng, 50),
    "dispersed counts": lambda z, rng: counts(z, rng, 1.5),
}


def alarms(kind, n_rows, n_tables, seed=0):
    """By table, its notes. A column that chance has made constant is no false alarm."""
    rng = np.random.default_rng(seed)
    for _ in range(n_tables):
        with warnings.catch_warnings(action="ignore"):
            notes = prepare(KINDS[kind](traits(rng, n_rows), rng), standardize=True).notes
        yield [note for note in notes if "constant column" not in note]


def false_alarms(n_rows=30, n_tables=200):
    for kind in KINDS:
        found = list(alarms(kind, n_rows, n_tables))
        causes = Counter(" ".join(note.split()[2:6]) for notes in found for note in notes)
        print(f"{kind:24}{sum(map(bool, found)) / n_tables:6.1%}  {dict(causes) or ''}")


def wide():
    rng = np.random.default_rng(0)
    for width in (7_500, 15_000, 30_000, 60_000):
        means = np.exp(rng.normal(1, 2.5, width))
        table = rng.negative_binomial(2, 2 / (2 + means), (30, width))
        start = time.process_time()
        with warnings.catch_warnings(action="ignore"):
            notes = prepare(table, standardize=True).notes
        print(f"{width:7,}{time.process_time() - start:6.2f} s", [note[:40] for note in notes])


if __name__ == "__main__":
    wide() if sys.argv[1:] == ["wide"] else false_alarms(*map(int, sys.argv[1:]))
