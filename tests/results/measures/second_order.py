"""A simulated matrix, what psych and lavaan say of it, and a fit whose draws are lavaan's model."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from results.hand_made import FinishedRun, jittered, make_fit
from scipy import sparse

import sbfa

HERE = Path(__file__).parent
N_OBS = 600
CORRELATIONS = np.loadtxt(HERE / "correlations.csv", delimiter=",")
R = {key: np.array(each) for key, each in json.loads((HERE / "reference.json").read_text()).items()}
LOADINGS = R["loadings"].reshape(12, 3)
NAMES = [f"V{number}" for number in range(1, 13)]


def sampler(**options):
    spread = np.tile([1, 2, 0.5, 1.5], 3)
    covariance = pd.DataFrame(CORRELATIONS * np.outer(spread, spread), NAMES, NAMES)
    return sbfa.Sampler.from_covariance(covariance, N_OBS, **options)


def lavaans_fit(**data_changes):
    matrices = jittered(LOADINGS, 40, spread=1e-7)
    sample = make_fit(matrices, model={"correlated": True})._sample
    draws = replace(
        sample.draws,
        columns=sparse.csr_array(np.vstack([each.T for each in matrices])),
        correlations=np.tile(R["correlations"].reshape(3, 3)[np.tril_indices(3, -1)], 40),
    )
    data = replace(sampler()._data, **data_changes)
    return sbfa.Posterior(FinishedRun(replace(sample, draws=draws, data=data)))


def in_lavaans_order(fit, table):
    return table.loc[fit.assignment.iloc[[0, 4, 8]]]


def joined(fit):
    """With all three factors in one broad factor, whatever the rule for that would say."""
    vars(fit)["_levels"] = replace(fit._levels, count_probability=np.array([0, 1.0]))
    return fit
