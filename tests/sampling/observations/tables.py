"""Tables of each kind with a known truth, and short fits of them."""

import warnings

import numpy as np
import pandas as pd

import sbfa

LOADINGS = np.kron(np.eye(2), np.full((4, 1), 0.8))
CORRELATIONS = LOADINGS @ LOADINGS.T + 0.36 * np.eye(8)
WORDS = ["never", "rarely", "often", "always"]


def latent_rows(n_obs, seed=1):
    values = np.random.default_rng(seed).multivariate_normal(np.zeros(8), CORRELATIONS, n_obs)
    return pd.DataFrame(values, [f"r{n}" for n in range(n_obs)], list("abcdefgh"))


def survey(n_obs=300, seed=1):
    """A binary item, ratings, ordered words, gaps, and two covariates."""
    rng, table = np.random.default_rng(seed + 100), latent_rows(n_obs, seed)
    age, group = rng.normal(40, 10, n_obs), rng.choice(["north", "south", "west"], n_obs)
    table["h"] = 100 + 10 * table["h"] + 0.5 * age + 8 * (group == "west")
    table["a"] = table["a"] > 0.5
    table["b"] = np.array([1.0, 2, 3, 5, 6])[np.digitize(table["b"], [-1, -0.2, 0.4, 1.2])]
    table["e"] = pd.Categorical.from_codes(np.digitize(table["e"], [-0.5, 0, 1]), WORDS, True)
    for name in "beg":
        table.loc[rng.random(n_obs) < 0.1, name] = np.nan
    return table.assign(age=age, group=group)


def short_fit(table, draws=150, warmup=150, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sbfa.ConvergenceWarning)
        # The survey's ratings skip a number on purpose.
        warnings.filterwarnings("ignore", "Some values look like codes", sbfa.DataWarning)
        return sbfa.Sampler(table, **options).run(draws, warmup, chains=2, seed=1, jobs=1)
