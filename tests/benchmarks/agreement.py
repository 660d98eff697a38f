"""The figures of docs/agreement.md: one answer from every seed, and the true one where known."""

import sys
from itertools import combinations
from statistics import median

import numpy as np
from move_values import leave_moves_out
from recovery import recover_factors
from workbench import (
    FILES,
    MAX_FACTORS,
    chosen,
    load,
    print_header,
    print_row,
    run_parts,
    stein_loss,
    summarised_fit,
    timed,
)

from sbfa._posterior.matching import aligned


class Answer:
    """What two fits are compared on. A whole fit is too large to keep many of."""

    def __init__(self, data, seed, options):
        lengths = {"draws": options.draws or None, "warmup": options.warmup or None}
        run = {"seed": seed, "jobs": options.jobs, **lengths}
        fit, self.seconds = timed(summarised_fit, data, run)
        self.converged, self.identified = fit.converged, fit.identified_share
        self.n_factors, self.size = fit.n_factors, fit.model_size
        self.probabilities = fit.n_factors_probability
        likely = self.probabilities.index[self.probabilities > self.probabilities.max() - 0.2]
        self.loadings = {
            count: fit.solution(count).loadings.to_numpy()
            for count in likely
            if self.probabilities[count]
        }
        self.covariance = fit.covariance
        # Some data take minutes a seed.
        print(f"seed {seed}, {self.seconds:.0f} s: {fit!r}", *fit._warnings, file=sys.stderr)
        self.variance = np.mean(np.diag(self.covariance) / data[self.covariance.index].var())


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
        *("Loading gap", "Identified", "Implied variance", "Seconds"),
    )
    for name in chosen([*FILES, *MAX_FACTORS], options):
        data, n_seeds = load(name), options.seeds * (2 if name in MAX_FACTORS else 1)
        answers = [Answer(data, seed + 1, options) for seed in range(n_seeds)]
        pairs = list(combinations(answers, 2))
        print_row(
            name,
            f"{sum(each.converged for each in answers)} of {n_seeds}",
            f"{sum(agree(*pair) for pair in pairs)} of {len(pairs)}",
            sum(a.converged and b.converged and not agree(a, b) for a, b in pairs),
            span([each.n_factors for each in answers], "d"),
            span([each.size for each in answers], ".1f"),
            max((loading_gap(*pair) for pair in pairs), default=""),
            f"{min(each.identified for each in answers):.2f}",
            span([each.variance for each in answers], ".2f"),
            median(each.seconds for each in answers),
        )
        if name in MAX_FACTORS:
            losses = [stein_loss(name, each.covariance.to_numpy()) for each in answers]
            print_row(f"{name}: Stein loss {span(losses, '.4g')}")


PARTS = {"seeds": compare_seeds, "recovery": recover_factors, "moves": leave_moves_out}

if __name__ == "__main__":
    run_parts(__doc__, PARTS, seeds=5, jobs=2, data_sets=20, draws=0, warmup=0)
