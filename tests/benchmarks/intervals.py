"""How often 90% intervals cover fixed true loadings. Calibration under the prior cannot tell."""

import argparse
import warnings

import numpy as np
from workbench import print_header, print_row

import sbfa
from sbfa._results.matching import aligned

VALUES = (0.5, 0.7, 0.9)
TRUTH = np.kron(np.eye(2), np.repeat(VALUES, 2)[:, None])
DESIGNS = ((100, 0.0), (500, 0.0), (300, 0.4))
"""Observations, and the correlation of the two factors."""
SCALES = ("implied", "fitted")


def try_data_set(n_obs, correlation, seed):
    """By scale and true value: the share covered, the width, and the share that pass 1."""
    rng = np.random.default_rng([seed, n_obs])
    factors = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], n_obs)
    noise = rng.standard_normal((n_obs, len(TRUTH))) * np.sqrt(1 - (TRUTH**2).sum(axis=1))
    sampler = sbfa.Sampler(factors @ TRUTH.T + noise, correlated=correlation != 0)
    fit = sampler.run(600, 200, chains=1, seed=seed)
    found = np.zeros((len(SCALES), len(VALUES), 3))
    for at, scale in enumerate(SCALES):
        # A fit with too few factors has intervals of zero for the rest.
        solution = fit.solution(scale=scale)
        mean, *bounds = (
            np.pad(table, [(0, 0), (0, max(2 - solution.n_factors, 0))])
            for table in (solution.loadings, *solution.interval(0.9))
        )
        order, signs = aligned(TRUTH, mean)
        lower, upper = np.sort([bound[:, order] * signs for bound in bounds], axis=0)
        figures = np.array([(lower <= TRUTH) & (upper >= TRUTH), upper - lower, upper > 1])
        found[at] = [figures[:, np.equal(TRUTH, value)].mean(axis=1) for value in VALUES]
    return found


def main(n_data_sets):
    print_header("Rows", "Correlation", "Loading", "Scale", "Covered", "Error", "Width", "Above 1")
    for n_obs, correlation in DESIGNS:
        found = np.array([try_data_set(n_obs, correlation, seed) for seed in range(n_data_sets)])
        means, errors = found.mean(axis=0), found.std(axis=0, ddof=1) / np.sqrt(n_data_sets)
        for scale, value in np.ndindex(len(SCALES), len(VALUES)):
            covered, width, above = means[scale, value]
            figures = (f"{each:.3f}" for each in (covered, errors[scale, value, 0], width, above))
            print_row(n_obs, correlation, VALUES[value], SCALES[scale], *figures)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=200)
    warnings.simplefilter("ignore")
    main(parser.parse_args().data_sets)
