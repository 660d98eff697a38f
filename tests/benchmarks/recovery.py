"""Simulated data: is the true number of factors found, and are the true loadings?"""

from functools import partial

import numpy as np
from workbench import chosen, print_header, print_row, timed

import sbfa
from sbfa._model.implied.stack import correlation_matrices
from sbfa._results.matching import aligned


def sparse(n_variables, n_factors, seed, n_irrelevant=0):
    loadings = sbfa.simulate(1, n_variables, n_factors, seed=seed).loadings.to_numpy()
    return np.pad(loadings, [(0, n_irrelevant), (0, 0)])


DESIGNS = {
    **{
        f"m={m} r={r} T={times * m}": (partial(sparse, m, r), times * m)
        for m, r in ((20, 5), (50, 10), (100, 15))
        for times in (2, 5)
    },
    "noise m=20 T=100": (partial(sparse, 20, 0), 100),
    "blocks m=15 r=5 T=200": (lambda seed: np.kron(np.eye(5), np.ones((3, 1))), 200),
    "irrelevant m=20+10 r=5 T=100": (partial(sparse, 20, 5, n_irrelevant=10), 100),
}


def parallel_analysis(data, rng):
    """Horn's rule, against the 95th percentile of the eigenvalues of noise."""

    def eigenvalues(rows):
        return np.linalg.eigvalsh(np.corrcoef(rows.T))[::-1]

    noise = [eigenvalues(rng.standard_normal(data.shape)) for _ in range(100)]
    return int(np.argmin(eigenvalues(data) > np.quantile(noise, 0.95, axis=0)))


def false_and_missed(truth, solution):
    width = max(truth.shape[1], solution.n_factors)
    truth, loadings, pattern = (
        np.pad(np.asarray(each), [(0, 0), (0, width - each.shape[1])])
        for each in (truth, solution.loadings, solution.median_model)
    )
    pattern = pattern[:, aligned(truth, loadings)[0]].astype(bool)
    return (pattern & (truth == 0)).sum(), (~pattern & (truth != 0)).sum()


def slab(options):
    """The default, or with --price one that prices each factor."""
    return sbfa.AdaptiveSlab(price=options.price or None)


def shuffled_table(design, seed):
    """The true loadings and their data. In the order of their leaders, columns would be a hint."""
    make_loadings, n_obs = DESIGNS[design]
    truth, rng = make_loadings(seed), np.random.default_rng([seed, 1])
    truth = truth[rng.permutation(len(truth))]
    data = rng.standard_normal((n_obs, truth.shape[1])) @ truth.T
    return truth, data + rng.standard_normal(data.shape)


def try_data_set(design, seed, options):
    (truth, data), rng = shuffled_table(design, seed), np.random.default_rng([seed, 4])
    plan = {"draws": options.draws or None, "seed": seed, "jobs": options.jobs}
    fit, seconds = timed(sbfa.Sampler(data, slab=slab(options)).run, **plan)
    return (
        fit.n_factors == truth.shape[1],
        parallel_analysis(data, rng) == truth.shape[1],
        fit.converged,
        *false_and_missed(truth, fit.solution()),
        np.count_nonzero(truth),
        seconds,
    )


def recover_factors(options):
    print_header(
        *("Design", "Data sets", "True r", "Parallel analysis", "Converged"),
        *("False", "Missed", "True loadings", "Seconds"),
    )
    for design in chosen(DESIGNS, options):
        rows = np.array([try_data_set(design, seed, options) for seed in range(options.data_sets)])
        print_row(design, len(rows), *map(int, rows[:, :3].sum(axis=0)), *rows[:, 3:].mean(axis=0))


def standard_rows(loadings, n_obs, seed, pairs=(), correlation=0.0):
    rest = np.sqrt(1 - (loadings**2).sum(axis=1))
    errors = np.eye(len(loadings))
    for pair in pairs:
        errors[pair] = errors[pair[::-1]] = correlation
    root = np.linalg.cholesky(loadings @ loadings.T + errors * np.outer(rest, rest))
    return np.random.default_rng([seed, 2]).standard_normal((n_obs, len(root))) @ root.T


def fits(loadings, n_obs, options, **rows):
    for seed in range(options.data_sets):
        sampler = sbfa.Sampler(standard_rows(loadings, n_obs, seed, **rows), slab=slab(options))
        yield sampler.run(options.draws or None, seed=seed, jobs=options.jobs)


def recover_pairs(options):
    """Two factors of six variables, with two pairs within and two apart, or a weak third factor."""
    two = np.kron(np.eye(2), np.full((6, 1), 0.7))
    pairs = [(0, 1), (6, 7), (12, 13), (14, 15)]
    weak = np.pad(two, [(0, 3), (0, 1)])
    weak[12:, 2] = 0.5
    print_header("Rows", "Two factors and four pairs", "A weak third factor, and no pair")
    for n_obs in (200, 500, 3000):
        designs = (
            (
                (2, 4),
                fits(np.pad(two, [(0, 4), (0, 0)]), n_obs, options, pairs=pairs, correlation=0.5),
            ),
            ((3, 0), fits(weak, n_obs, options)),
        )
        print_row(n_obs, *(sum(counts(fit) == truth for fit in each) for truth, each in designs))


def counts(fit):
    return fit.n_factors, int((fit.correlated_pairs["probability"] > 0.5).sum())


def small_samples(options):
    """Twenty variables: two factors with loadings of 0.8, or noise."""
    print_header("Rows", "Implied over sample variance", "P(no factor) on noise")
    for n_obs in (20, 30, 100):
        two = fits(np.kron(np.eye(2), np.full((10, 1), 0.8)), n_obs, options)
        ratios = [np.diag(fit.covariance) / fit._sample.data.scale**2 for fit in two]
        none = [fit.n_factors_probability[0] for fit in fits(np.zeros((20, 0)), n_obs, options)]
        print_row(n_obs, float(np.mean(ratios)), float(np.mean(none)))


def faint_structure(options):
    """Where the prior decides. Each cell is the number of tables with the true count."""
    designs = {
        "Three items at 0.5, 150 rows": (np.full((3, 1), 0.5), 150),
        "60 variables at 0.25, 150 rows": (np.full((60, 1), 0.25), 150),
        "Noise, 20 variables, 30 rows": (np.zeros((20, 0)), 30),
        "Noise, 20 variables, 100 rows": (np.zeros((20, 0)), 100),
    }
    print_header("Design", "Sampler", "explore, narrow", "explore, broad")
    for name in chosen(designs, options):
        (loadings, n_obs), right = designs[name], np.zeros(3, dtype=int)
        for seed, exact in enumerate(fits(loadings, n_obs, options)):
            fit = sbfa.explore(standard_rows(loadings, n_obs, seed), seed=seed, jobs=options.jobs)
            right += [each.n_factors == loadings.shape[1] for each in (exact, fit, fit.broad)]
        print_row(name, *right)


def cross_loaded(n_crossing, size, n_obs, on_next, seed):
    """Three scales of six items at 0.65 that correlate 0.3. Some of each scale cross-load."""
    rng, loadings = np.random.default_rng([seed, 3]), np.kron(np.eye(3), np.full((6, 1), 0.65))
    for scale in range(3):
        steps = 1 if on_next else rng.integers(1, 3, n_crossing)
        loadings[6 * scale + np.arange(n_crossing), (scale + steps) % 3] = size
    correlations = loadings @ (0.3 + 0.7 * np.eye(3)) @ loadings.T
    np.fill_diagonal(correlations, 1)
    return rng.standard_normal((n_obs, 18)) @ np.linalg.cholesky(correlations).T


def small_cross_loadings(options):
    """The narrow count of `explore`, and the share of 90% intervals that cover the correlation."""
    print_header("Cross-loadings a scale", "On", "Rows", "Three factors", "Covered", "Mean")
    designs = [(3, 0.15, 1000, True), (3, 0.15, 1000, False), (4, 0.2, 300, True)]
    for n_crossing, size, n_obs, on_next in designs:
        right, found = 0, []
        for seed in range(options.data_sets):
            table = cross_loaded(n_crossing, size, n_obs, on_next, seed)
            fit = sbfa.explore(table, seed=seed, jobs=options.jobs)
            right += fit.n_factors == 3
            drawn = np.abs(correlation_matrices(fit.solution(3)._draws)[:, [0, 0, 1], [1, 2, 2]])
            low, high = np.quantile(drawn, [0.05, 0.95], axis=0)
            found.append(((low < 0.3) & (high > 0.3), drawn.mean(axis=0)))
        where = "the next factor" if on_next else "either other"
        print_row(f"{n_crossing} of {size}", where, n_obs, right, *np.mean(found, axis=(0, 2)))
