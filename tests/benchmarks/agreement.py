"""The figures of docs/agreement.md: one answer from every seed, and the true one where known."""

import sys
from itertools import combinations
from statistics import median

import numpy as np
import pandas as pd
from recovery import (
    faint_structure,
    recover_factors,
    recover_pairs,
    small_cross_loadings,
    small_samples,
)
from workbench import (
    MAX_FACTORS,
    data_sets,
    load,
    print_header,
    print_row,
    run_parts,
    timed,
)

import sbfa
from sbfa._results.matching import aligned

USUAL = ["rates 2008", "rates 2000", "holzinger24", "wine", *MAX_FACTORS]
NOISE_AND_TWO = "noise and two factors"


class Answer:
    """What two fits are compared on. A whole fit is too large to keep many of."""

    def __init__(self, fit, seconds=0.0):
        self.seconds, self.converged = seconds, fit.converged
        self.n_factors, self.size = fit.n_factors, fit.model_size
        self.probabilities, self.irrelevance = fit.n_factors_probability, fit.irrelevance
        likely = self.probabilities.index[self.probabilities > self.probabilities.max() - 0.2]
        self.loadings = {
            count: fit.solution(count).loadings.sort_index().to_numpy()
            for count in likely
            if self.probabilities[count]
        }
        # Some data take minutes a seed.
        print(f"{seconds:.0f} s: {fit!r}", file=sys.stderr)


def timed_fit(data, seed, options):
    lengths = {"draws": options.draws or None, "warmup": options.warmup or None}
    return timed(lambda: sbfa.Sampler(data).run(seed=seed, jobs=options.jobs, **lengths))


def loading_gap(first, second):
    if first.n_factors not in second.loadings:
        return np.inf
    own, other = (each.loadings[first.n_factors] for each in (first, second))
    order, signs = aligned(own, other)
    return float(np.abs(own - other[:, order] * signs).max(initial=0))


def agree(first, second):
    close = (first.probabilities - second.probabilities).abs().max() <= 0.1
    return (
        (first.n_factors == second.n_factors or close)
        and abs(first.size - second.size) <= 0.03 * max(first.size, second.size)
        and loading_gap(first, second) <= 0.1
    )


def span(values, form):
    lowest, highest = (format(end(values), form) for end in (min, max))
    return lowest if lowest == highest else f"{lowest}-{highest}"


def compare_seeds(options):
    print_header(
        *("Data", "Converged", "Pairs that agree", "False comfort", "Factors", "Model size"),
        *("Loading gap", "Seconds"),
    )
    for name in data_sets(USUAL, options):
        data = load(name)
        answers = [Answer(*timed_fit(data, seed + 1, options)) for seed in range(options.seeds)]
        pairs = list(combinations(answers, 2))
        print_row(
            name,
            f"{sum(each.converged for each in answers)} of {len(answers)}",
            f"{sum(agree(*pair) for pair in pairs)} of {len(pairs)}",
            sum(a.converged and b.converged and not agree(a, b) for a, b in pairs),
            span([each.n_factors for each in answers], "d"),
            span([each.size for each in answers], ".1f"),
            max((loading_gap(*pair) for pair in pairs), default=""),
            median(each.seconds for each in answers),
        )


def lengthen(options):
    """Does a fit that says converged keep its answer when it is made ten times longer?"""
    print_header("Data", "Converged", "Kept their answer", "Probability gap", "Loading gap")
    for name in data_sets(USUAL, options):
        pairs = []
        for seed in range(options.seeds):
            fit, seconds = timed_fit(load(name), seed + 1, options)
            if (first := Answer(fit, seconds)).converged:
                longer = timed(fit.extend, 9 * fit._sample.sweeps, jobs=options.jobs)
                pairs.append((first, Answer(*longer)))
        print_row(
            name,
            f"{len(pairs)} of {options.seeds}",
            f"{sum(agree(*pair) for pair in pairs)} of {len(pairs)}",
            max(((a.probabilities - b.probabilities).abs().max() for a, b in pairs), default=""),
            max((loading_gap(*pair) for pair in pairs), default=""),
        )


def noise_and_two_factors():
    """A leader rule would make a factor of the noise in the first column, and fill the second."""
    loadings = np.repeat([[0, 0], [0.55, 0.55], [0.75, 0], [0, 0.75]], [1, 1, 6, 6], axis=0)
    rng, spreads = np.random.default_rng(1), np.sqrt(1 - (loadings**2).sum(axis=1))
    common = rng.standard_normal((400, 2)) @ loadings.T
    return pd.DataFrame(common + spreads * rng.standard_normal(common.shape))


def shuffle(options):
    """The given order of the columns beside its reverse and random ones, each with its own seed."""
    print_header("Data", "Orders", "Converged", "Irrelevance gap", "Model size gap", "Loading gap")
    for name in data_sets([NOISE_AND_TWO, "rates 2008", "rates 2000", "holzinger24"], options):
        data = noise_and_two_factors() if name == NOISE_AND_TWO else load(name)
        rng = np.random.default_rng(1)
        orders = [data.columns, data.columns[::-1]]
        orders += [rng.permutation(data.columns) for _ in range(options.seeds - 2)]
        answers = [
            Answer(*timed_fit(data[order], seed + 1, options)) for seed, order in enumerate(orders)
        ]
        irrelevance = pd.concat([each.irrelevance for each in answers], axis=1)
        sizes = [each.size for each in answers]
        print_row(
            name,
            len(orders),
            sum(each.converged for each in answers),
            float(np.ptp(irrelevance.to_numpy(), axis=1).max()),
            f"{np.ptp(sizes) / max(sizes):.1%}",
            max(loading_gap(*pair) for pair in combinations(answers, 2)),
        )


PARTS = {
    "seeds": compare_seeds,
    "longer": lengthen,
    "order": shuffle,
    "recovery": recover_factors,
    "pairs": recover_pairs,
    "small": small_samples,
    "faint": faint_structure,
    "cross": small_cross_loadings,
}

if __name__ == "__main__":
    run_parts(__doc__, PARTS, seeds=5, jobs=2, data_sets=20, draws=0, warmup=0, price=0.0)
