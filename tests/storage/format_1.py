"""Make the file that stands for format 1, and the record of what it holds.

    python tests/storage/format_1.py

Once a release has written this format, the two files must never be made again.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sbfa

SAVED = Path(__file__).with_name("format_1.sbfa")
RECORD = SAVED.with_suffix(".json")


def stored_values(fit):
    """Only what the file itself holds: later releases may compute estimates differently."""
    sample = fit._sample
    rows = sample.data.observations
    return {
        "variables": list(sample.data.variables),
        "dates": [date.isoformat() for date in rows.index],
        "first row": rows.iloc[0].tolist(),
        "missing cells": np.argwhere(rows.isna().to_numpy()).tolist(),
        "notes": list(sample.data.notes),
        "run": [sample.n_chains, sample.seed, sample.warmup, sample.sweeps, sample.thin],
        "ladder": list(fit._run.stage.ladder),
        "settings": [sample.settings.max_factors, sample.settings.slab.shape],
        "log_det": fit.trace["log_det"].tolist(),
        "model_size": fit.trace["model_size"].tolist(),
        "last loadings": sample.draws.loadings(len(sample.draws) - 1).tolist(),
        "last variances": sample.draws.variances[-1].tolist(),
        "generators": [chain.generator["state"]["state"].tolist() for chain in fit._run.chains],
    }


def make():
    """Tempered, with gaps, dates and a dropped column, so that every part of a file is used."""
    data = sbfa.simulate(40, 6, 1, density=1.0, seed=0).data
    data.columns = ["a", "b", "c", "größe", "收益", "f"]
    data.index = pd.date_range("2020-01-31", periods=40, freq="ME", name="month")
    data.iloc[[3, 17], [1, 4]] = np.nan
    data["flat"] = 1.0
    with warnings.catch_warnings(action="ignore"):
        sampler = sbfa.Sampler(data, slab=sbfa.HierarchicalSlab(shape=5), tempering=True)
        fit = sampler.run(draws=40, warmup=200, chains=2, thin=2, seed=1)
    fit.save(SAVED)
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in stored_values(fit).items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    make()
