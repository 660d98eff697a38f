"""The rule for the broad count: learn its weights, and judge it. See docs/structure.md.

The real sets are those in structures/index.csv, in the folder that SBFA_DATA names.
"""

from functools import cache

import numpy as np
import pandas as pd
from known_levels import Instrument, part_of, simulated
from scipy.optimize import minimize
from scipy.special import softmax
from structure import keyed_sets, rand_index
from workbench import print_header, print_row, run_parts

import sbfa
from sbfa._results.levels.correlations import Correlations
from sbfa._results.levels.rule import WEIGHTS, Rule
from sbfa._sampling.model_error import full_count

PARTS_OF_EACH, SIMULATED, WEIGHT_OF_WHOLE = 40, 1200, 10
# No method finds the 22 scales of acl, and an exact model with two levels needs no weights.
UNLEARNED = ("acl", "clean facets")


class Example:
    def __init__(self, instrument, kind):
        self.source, self.kind, self.keys = instrument.source, kind, instrument.keys
        values, vectors = np.linalg.eigh(instrument.correlations)
        self.rule = Rule(Correlations.of((vectors * np.sqrt(values.clip(0))).T, instrument.n_obs))
        self.traits = self.rule.traits()
        self.is_right = np.isin(self.rule.counts, instrument.accepted)
        self.index_at = cache(self._index_at)

    def _index_at(self, count):
        groups = self.rule.partition(count).of_all_variables()
        return max(rand_index(key, groups) for key in self.keys)


def examples(options):
    found = [Example(simulated(seed), "simulated") for seed in range(SIMULATED)]
    for number, (name, table, n_obs, levels, entry) in enumerate(keyed_sets(options)):
        accepted = [int(count) for count in entry["accepted"].split("|")]
        data = (sbfa.Sampler.from_covariance(table, n_obs) if n_obs else sbfa.Sampler(table))._data
        units = data.expected_root / np.linalg.norm(data.expected_root, axis=0)
        keys = [pd.factorize(key[data.variables])[0] for _, key in levels.items()]
        whole = Instrument(name, units.T @ units, full_count(data), keys, accepted)
        found.append(Example(whole, "whole"))
        if name not in UNLEARNED:
            seeds = 100 * number + np.arange(PARTS_OF_EACH)
            found += [Example(part_of(whole, seed), "part") for seed in seeds]
    return found


def learned(examples, used=slice(None)):
    """The weights that make accepted counts most probable. Real and simulated count alike."""
    examples = [each for each in examples if each.is_right.any() and each.source not in UNLEARNED]
    kinds = np.array([each.kind for each in examples])
    shares = np.where(kinds == "whole", WEIGHT_OF_WHOLE, 1.0)
    for side in (kinds == "simulated", kinds != "simulated"):
        shares[side] /= shares[side].sum()
    traits = np.vstack([each.traits for each in examples])
    spreads, is_right = traits.std(axis=0), np.concatenate([each.is_right for each in examples])
    traits = (traits / spreads)[:, used]
    lengths = [len(each.traits) for each in examples]
    starts, owner = np.cumsum([0, *lengths[:-1]]), np.repeat(np.arange(len(lengths)), lengths)

    def loss(weights):
        scores = traits @ weights
        sides = (scores, np.where(is_right, scores, -np.inf))
        totals = [np.logaddexp.reduceat(side, starts) for side in sides]
        every, right = (np.exp(s - total[owner]) for s, total in zip(sides, totals, strict=True))
        return shares @ (totals[0] - totals[1]), (shares[owner] * (every - right)) @ traits

    weights = np.zeros(len(WEIGHTS))
    weights[used] = minimize(loss, weights[used], jac=True, tol=1e-4).x
    return weights / spreads


def outcomes(examples, weights):
    for each in examples:
        chances = softmax(each.traits @ weights)
        best = int(chances.argmax())
        yield each.source, each.kind, each.is_right[best], each.index_at(best + 1), chances[best]


def held_out(examples, used=slice(None)):
    """Each real set with its parts, under weights learned without it and a share of the rest."""
    names = [each.source for each in examples if each.kind == "whole"]
    folds = [
        number % len(names) if each.kind == "simulated" else names.index(each.source)
        for number, each in enumerate(examples)
    ]
    rows = []
    for fold in range(len(names)):
        kept, left = (
            [each for each, own in zip(examples, folds, strict=True) if (own == fold) == is_left]
            for is_left in (False, True)
        )
        rows += outcomes(left, learned(kept, used))
    return as_table(rows)


def as_table(rows):
    return pd.DataFrame(rows, columns=["source", "kind", "right", "index", "claimed"])


def print_scores(name, table):
    means = table.groupby("kind")[["right", "index"]].mean()
    cells = (means.loc[kind] for kind in ("whole", "part", "simulated"))
    print_row(name, *(f"{right:.0%} ({index:.2f})" for right, index in cells))


def learn(options):
    found = examples(options)
    print_header("Trait", "Weight in use", "Learned now")
    for name, weight in zip(WEIGHTS, learned(found), strict=True):
        print_row(name, WEIGHTS[name], float(weight))
    print_header("Accepted count (index)", "Whole sets", "Their parts", "Simulated")
    print_scores("Each set left out", table := held_out(found))
    alone = learned([each for each in found if each.kind == "simulated"])
    print_scores("Learned from simulations alone", as_table(outcomes(found, alone)))
    for left, name in list(enumerate(WEIGHTS))[1:]:
        print_scores(f"Without {name}", held_out(found, np.arange(len(WEIGHTS)) != left))
    print_header("Probability given", "Real: mean", "Accepted", "Simulated: mean", "Right")
    for span, rows in table.groupby(pd.cut(table["claimed"], [0, 0.5, 0.7, 0.9, 1]), observed=True):
        means = rows.groupby(rows["kind"] == "simulated")[["claimed", "right"]].mean()
        print_row(span, *means.to_numpy().ravel().tolist())


def explore_simulated(options):
    """Instruments that the weights have not seen."""
    rows = []
    for seed in range(SIMULATED, SIMULATED + options.data_sets):
        source, matrix, n_obs, _, accepted = simulated(seed)
        fit = sbfa.explore(matrix, n_obs=n_obs, draws=options.draws or None, seed=1, jobs=1)
        claimed = fit.broad.n_factors_probability.max()
        rows.append((source, fit.broad.n_factors in accepted, fit.n_factors in accepted, claimed))
    table = pd.DataFrame(rows, columns=["source", "broad", "narrow", "claimed"])
    print_header("Kind", "Instruments", "Broad right", "Narrow right", "Mean probability")
    for name, own in [*table.groupby("source"), ("all", table)]:
        print_row(name, len(own), own["broad"].sum(), own["narrow"].sum(), own["claimed"].mean())


PARTS = {"learn": learn, "simulated": explore_simulated}

if __name__ == "__main__":
    run_parts(__doc__, PARTS, draws=0, data_sets=100)
