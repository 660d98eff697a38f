"""The rule that finds the broad level: learn its weights, and compare it with plainer rules."""

import numpy as np
from known_levels import structures
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import minimize
from sklearn.metrics import adjusted_rand_score
from workbench import print_header, print_row

from sbfa._results.levels.grouping import WEIGHTS, Cuts, groupings, ward_cuts
from sbfa._results.levels.scales import Scales


def scales_of(structure):
    root = structure.loadings @ np.linalg.cholesky(structure.correlations)
    return Scales.of(structure.loadings, root)


def learned_weights(count, seed):
    """Those under which the cut with the true number of groups is most probable."""
    traits, right = [], []
    for _, structure in structures(count, seed):
        scales = scales_of(structure)
        if len(scales) > 1:
            ways = ward_cuts(scales.correlations, scales.sizes)
            found = Cuts(scales.correlations, scales.sizes, ways).traits()
            traits.append(np.column_stack([found[name] for name in WEIGHTS]))
            right.append(traits[-1][max(len(scales) - structure.key.max() - 1, 0)])
    lengths = [len(each) for each in traits]
    starts = np.cumsum([0, *lengths[:-1]])
    gaps = np.concatenate(traits) - np.repeat(right, lengths, axis=0)

    def loss(weights):
        totals = np.logaddexp.reduceat(gaps @ weights, starts)
        return totals.sum(), np.exp(gaps @ weights - np.repeat(totals, lengths)) @ gaps

    return dict(zip(WEIGHTS, minimize(loss, np.zeros(len(WEIGHTS)), jac=True).x, strict=True))


def by_score(scales):
    ways, chances = groupings(scales.correlations, scales.sizes)
    return ways[chances.argmax()]


def _tree(scales):
    return linkage(1 - np.abs(scales.correlations[np.triu_indices(len(scales), 1)]), "average")


def by_widest_gap(scales):
    heights = np.r_[0, _tree(scales)[:, 2], 1]
    return fcluster(_tree(scales), heights[np.diff(heights).argmax()], "distance")


def by_eigenvalues(scales):
    count = max((np.linalg.eigvalsh(scales.correlations) > 1).sum(), 1)
    return fcluster(_tree(scales), count, "maxclust")


RULES = {
    "sbfa": by_score,
    "Join none": lambda scales: np.arange(len(scales)),
    "Join above 0.4": lambda scales: fcluster(_tree(scales), 0.6, "distance"),
    "Join above 0.7": lambda scales: fcluster(_tree(scales), 0.3, "distance"),
    "Widest gap": by_widest_gap,
    "Eigenvalues over 1": by_eigenvalues,
}


def score(rule, structure):
    """Whether the count is right, and the adjusted Rand index."""
    scales = scales_of(structure)
    groups = np.unique(rule(scales) if len(scales) > 1 else [0], return_inverse=True)[1]
    index = adjusted_rand_score(structure.key, scales.main_groups(groups))
    return groups.max() == structure.key.max(), index


def compare_rules(options):
    print_header("Trait", "Weight in use", "Learned now")
    for name, weight in learned_weights(6000, seed=1).items():
        print_row(name, WEIGHTS[name], float(weight))
    fresh = structures(1000, seed=2)
    kinds = np.array([kind for kind, _ in fresh])
    chosen = {kind: kinds == kind for kind in sorted(set(kinds))} | {"all": kinds != ""}
    print_header("Right count (index)", *chosen)
    for name, rule in RULES.items():
        scores = np.array([score(rule, structure) for _, structure in fresh])
        means = (scores[rows].mean(axis=0) for rows in chosen.values())
        print_row(name, *(f"{right:.0%} ({index:.2f})" for right, index in means))
