"""Posteriors built from known loadings, so that the right answers are known too."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

import sbfa
from sbfa._data.prepared import PreparedData
from sbfa._model.draws import Draws, Pairs
from sbfa._model.draws.sample import Sample
from sbfa._model.settings import Settings, Tuning
from sbfa._sampling.run import Plan


@dataclass
class FinishedRun:
    stored: Sample
    plan = Plan(None, None, 2, None, 1)
    was_automatic = False

    def sample(self):
        return self.stored


def block_loadings(n_variables=12, sizes=(4, 4), values=(0.6, 0.8)):
    """Each factor loads on its own block, most on the block's first variable."""
    loadings = np.zeros((n_variables, len(sizes)))
    for factor, end in enumerate(np.cumsum(sizes)):
        start = end - sizes[factor]
        loadings[start:end, factor] = values[factor]
        loadings[start, factor] *= 1.1
    return loadings


def with_column(loadings, entries):
    column = np.zeros(len(loadings))
    column[list(entries)] = list(entries.values())
    return np.column_stack([loadings, column])


def jittered(loadings, n_draws, seed=0, spread=0.03):
    rng = np.random.default_rng(seed)
    return list(loadings + (loadings != 0) * rng.normal(0, spread, (n_draws, *loadings.shape)))


def unit_variances(loadings):
    return np.maximum(1 - (loadings**2).sum(axis=1), 0.01)


def make_draws(matrices, seed=0):
    """Store the matrices as a sampler would: in any order of columns, with any signs."""
    rng = np.random.default_rng(seed)
    columns, widths = np.hstack(matrices).T, np.array([each.shape[1] for each in matrices])
    owner = np.repeat(np.arange(len(matrices)), widths)
    columns = columns[np.lexsort((rng.random(len(owner)), owner))]
    is_short = np.count_nonzero(columns, axis=1) < 3
    return Draws(
        columns=sparse.csr_array(columns * rng.choice([-1, 1], (len(owner), 1))),
        n_columns=widths,
        variances=np.array([unit_variances(each) for each in matrices]),
        identified=np.bincount(owner, is_short, len(matrices)) == 0,
        log_det=rng.normal(size=len(matrices)),
        log_likelihood=rng.normal(-500, 1, len(matrices)),
        signal=rng.normal(10, 1, len(matrices)),
    )


def make_data(loadings, names=None, n_obs=200, seed=0):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(n_obs, loadings.shape[1])) @ loadings.T
    rows += rng.normal(size=rows.shape) * np.sqrt(unit_variances(loadings))
    variables = pd.Index([f"v{i}" for i in range(len(loadings))] if names is None else names)
    mean, scale = np.arange(len(loadings), dtype=float), np.linspace(1, 3, len(loadings))
    root = np.linalg.qr(rows - rows.mean(axis=0), mode="r")
    observations = pd.DataFrame(mean + rows * scale, columns=variables)
    no_rows = np.empty((0, len(loadings)))
    return PreparedData(variables, n_obs, mean, scale, root, no_rows, root, observations, ())


def make_fit(matrices, *, names=None, max_factors=4, moves="default", model=None, **changes):
    settings = Settings(
        max_factors=max_factors,
        max_spurious=3,
        slab=sbfa.AdaptiveSlab(),
        sparsity=sbfa.SparsityPrior(),
        variances=sbfa.HeywoodPrior(),
        leader_rule="any-order",
        moves=moves,
        boost="asis",
        standardize=True,
        tempering="auto",
        tuning=Tuning(),
        centring_costs_row=True,
    )
    sample = Sample(
        data=make_data(matrices[0], names),
        settings=replace(settings, **model or {}),
        draws=make_draws(matrices),
        n_chains=2,
        seed=1,
        warmup=100,
        sweeps=len(matrices) // 2,
        thin=1,
        short_weight=1.0,
        ladder=(1.0,),
        can_temper=True,
        round_trips=0,
        moves={"split": (1, 4), "merge": (0, 0)},
        interrupted=False,
    )
    return sbfa.Posterior(FinishedRun(replace(sample, **changes)))


def mixture(*parts, seed=0):
    """Jittered draws of each (loadings, count), in random order."""
    matrices = [draw for loadings, count in parts for draw in jittered(loadings, count, seed)]
    return [matrices[i] for i in np.random.default_rng(seed).permutation(len(matrices))]


def two_modes():
    """Chain 0 has three factors, and chain 1 two. With equal likelihoods the smaller is best."""
    larger = with_column(block_loadings(), {8: 0.7, 9: 0.7, 10: 0.7})
    return make_fit(jittered(larger, 200) + jittered(block_loadings(), 200))


def with_draws(fit, draws, **changes):
    return sbfa.Posterior(FinishedRun(replace(fit._sample, draws=draws, **changes)))


OBLIQUE = block_loadings(12, (4, 4, 3), (0.8, 0.7, 0.6))
OBLIQUE[5, 0] = -0.25
PHI = np.array([[1, 0.3, -0.2], [0.3, 1, 0.1], [-0.2, 0.1, 1]])


def correlated_fit(n_draws=800):
    """With model error, and in three draws of four a pair, whose errors correlate 0.4."""
    rng = np.random.default_rng(0)
    switches = np.eye(3)[rng.random((n_draws, 3)).argsort()] * rng.choice([-1, 1], (n_draws, 3, 1))
    variances = 1 - np.diag(OBLIQUE @ PHI @ OBLIQUE.T)
    counts = (np.arange(n_draws) % 4 > 0).astype(int)
    covariances = np.full(counts.sum(), 0.4 * np.sqrt(variances[2] * variances[11]))
    model = {"correlated": True, "pairs": True, "model_error": "learn"}
    fit = make_fit([OBLIQUE] * n_draws, model=model)
    draws = replace(
        fit._sample.draws,
        columns=sparse.csr_array(np.vstack(switches @ OBLIQUE.T)),
        variances=np.tile(variances, (n_draws, 1)),
        correlations=(switches @ PHI @ switches.mT)[:, *np.tril_indices(3, -1)].ravel(),
        pairs=Pairs(counts, np.tile([2, 11], (counts.sum(), 1)), covariances),
        parameters={
            "effective_rows": np.full((n_draws, 1), 101.0),
            "model_error": np.full((n_draws, 1), 0.07),
        },
    )
    return with_draws(fit, draws)
