"""Simulation-based calibration of the public Sampler (Talts and others, 2018).

    python tests/benchmarks/calibration.py [--data-sets 1000] [--seed 1]

Prints the figures of docs/validation.md, and exits with 1 if one is beyond its limit.

Three things make the test exact. The truth is drawn from the prior given that it is identified,
as the reported posterior is. The variances' prior does not depend on the data. And the rows
are centred, but not scaled.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import sbfa

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "core"))
from monte_carlo import LEAST_P_VALUE, LIMIT
from plain_model import Prior, draw_observations, log_likelihood, passes_counting_rule

N_OBS = 30
# The package's default prior of the factors, with a fixed one on the variances.
PRIOR = Prior(
    n_variables=9,
    max_factors=4,
    max_spurious=3,
    a0=2,
    b0=5,
    leader_rule="any-order",
    slab_shape=-1.5,
    slab_mean=1,
    variance_scale_range=(1.5, 1.5),
    poisson_count=True,
)
DRAWS, WARMUP, THIN = 4000, 1000, 10
RANKED_DRAWS, RANK_BINS = 39, 10
PROBABILITY_EDGES = [0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1]


def identified_truths(count, rng):
    while True:
        truths = PRIOR.draw(10 * count, rng)
        identified = np.flatnonzero(passes_counting_rule(truths.loadings != 0))
        if len(identified) >= count:
            return truths.take(identified[:count])


def fit(observations, seed):
    options = {
        "pairs": False,
        "variances": sbfa.InverseGammaPrior(PRIOR.variance_shape, PRIOR.variance_scales[0]),
        "standardize": False,
    }
    sampler = sbfa.Sampler(observations, **options)
    return sampler.run(DRAWS, WARMUP, chains=1, thin=THIN, seed=seed, jobs=1, progress=False)


def identified_draws(posterior):
    """Loadings, padded with zero columns, and variances."""
    draws = posterior._sample.draws
    loadings = np.zeros((len(draws), PRIOR.max_factors, PRIOR.n_variables))
    places = np.arange(len(draws.column_owner)) - draws.first_column[draws.column_owner]
    loadings[draws.column_owner, places] = draws.columns.toarray()
    return loadings[draws.identified].swapaxes(1, 2), draws.variances[draws.identified]


def quantities(loadings, variances, observations):
    common, rows = loadings @ loadings.swapaxes(1, 2), observations - observations.mean(axis=0)
    covariance = common + variances[:, None] * np.eye(PRIOR.n_variables)
    return {
        "Number of factors": loadings.any(axis=1).sum(axis=1),
        "Model size": np.count_nonzero(loadings, axis=(1, 2)),
        "First variance": variances[:, 0],
        "Last variance": variances[:, -1],
        "Communality of the middle variable": common[:, 4, 4] / covariance[:, 4, 4],
        "Covariance of the last two variables": covariance[:, -1, -2],
        "Largest loading": abs(loadings).max(axis=(1, 2)),
        "Log determinant of the covariance": np.linalg.slogdet(covariance)[1],
        "Log likelihood": log_likelihood(covariance, rows.T @ rows, N_OBS - 1),
    }


def nonzero_loadings(loadings):
    """By (draw, variable, leader): whether the variable loads on a factor with that leader."""
    patterns = loadings != 0
    return patterns @ (patterns & (patterns.cumsum(axis=1) == 1)).swapaxes(1, 2)


def examine(truth, observations, posterior, rng):
    """The truth's rank by quantity, and each event's probability beside whether it happened."""
    loadings, variances = identified_draws(posterior)
    spaced = np.linspace(0, len(loadings) - 1, RANKED_DRAWS).astype(int)
    drawn = quantities(loadings[spaced], variances[spaced], observations)
    ranks = {}
    for name, true in quantities(truth.loadings, truth.variances, observations).items():
        ties = np.sum(drawn[name] == true)
        ranks[name] = np.sum(drawn[name] < true) + rng.integers(ties + 1)
    below_leader = np.tril_indices(PRIOR.n_variables)
    events = {
        "The number of factors is r": (
            posterior.n_factors_probability.to_numpy(),
            np.arange(PRIOR.max_factors + 1) == truth.loadings.any(axis=1).sum(),
        ),
        "A loading is nonzero": (
            nonzero_loadings(loadings).mean(axis=0)[below_leader],
            nonzero_loadings(truth.loadings)[0][below_leader],
        ),
        "A variable has no loading": (
            posterior.irrelevance.to_numpy(),
            ~truth.loadings[0].any(axis=1),
        ),
    }
    return ranks, events


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|")


def print_header(*cells):
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def report_ranks(all_ranks):
    print_header("Quantity", "Data sets in each tenth of the ranks", "p-value", "Mean rank, z")
    passed = True
    for name in all_ranks[0]:
        ranks = np.array([each[name] for each in all_ranks])
        counts = np.bincount(ranks * RANK_BINS // (RANKED_DRAWS + 1), minlength=RANK_BINS)
        p_value = stats.chisquare(counts).pvalue
        z = (ranks.mean() - RANKED_DRAWS / 2) / stats.sem(ranks)
        print_row(name, " ".join(map(str, counts)), f"{p_value:.2g}", f"{z:+.1f}")
        passed &= p_value > LEAST_P_VALUE and abs(z) < LIMIT
    return passed


def report_events(all_events):
    print_header("Event", "Probability given", "Events", "Mean probability", "Share true", "z")
    passed = True
    for name in all_events[0]:
        given, happened = (np.array([each[name][part] for each in all_events]) for part in (0, 1))
        bins = np.digitize(given, PROBABILITY_EDGES[1:-1])
        for at in np.unique(bins):
            inside = bins == at
            # A data set's events depend on each other, so each data set counts once.
            # The 1 stands for a surprise that a bin of nearly certain events may happen to lack.
            errors = ((happened - given) * inside).sum(axis=1)
            z = errors.sum() / np.sqrt(errors @ errors + 1)
            span = f"{PROBABILITY_EDGES[at]} to {PROBABILITY_EDGES[at + 1]}"
            shares = (f"{each[inside].mean():.3f}" for each in (given, happened))
            print_row(name if at == bins.min() else "", span, inside.sum(), *shares, f"{z:+.1f}")
            passed &= abs(z) < LIMIT
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data-sets", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sbfa.ConvergenceWarning)
    warnings.simplefilter("ignore", sbfa.DataWarning)

    rng = np.random.default_rng(arguments.seed)
    truths, results = identified_truths(arguments.data_sets, rng), []
    for at, observations in enumerate(draw_observations(truths, N_OBS, rng)):
        posterior = fit(observations, int(rng.integers(2**32)))
        results.append(examine(truths.take([at]), observations, posterior, rng))

    n_factors = np.bincount(truths.loadings.any(axis=1).sum(axis=1))
    print(
        f"Of the {len(results)} data sets, {', '.join(map(str, n_factors))} have 0 to "
        f"{len(n_factors) - 1} factors in turn."
    )
    all_ranks, all_events = zip(*results, strict=True)
    return 0 if all([report_ranks(all_ranks), report_events(all_events)]) else 1


if __name__ == "__main__":
    sys.exit(main())
