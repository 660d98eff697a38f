"""Write the files in frozen/0.1.0. They record that release, so only it may run this.

PYTHONPATH=a_build_of_7178e74:tests python tests/release/freeze_first.py
"""

import json
import pickle
import tempfile
import warnings
from pathlib import Path
from unittest.mock import patch

import pandas as pd
from release import surface
from release.fits import FIRST, figures, posterior_means, record, table, weak_table, with_gaps

import sbfa
from sbfa._cli import results
from sbfa._sampling import target
from sbfa._sampling.driver import _Driver
from sbfa._sampling.search import Search
from sbfa._storage import checkpoint, files
from sbfa.sklearn import SparseBayesianFA

PLAN = {"draws": 200, "warmup": 600, "chains": 2, "thin": 4, "seed": 1, "jobs": 1}
LONG = {"draws": 100_000, "warmup": 5000, "thin": 5, "seed": 1, "jobs": 1}


def finished_fits():
    samplers = {
        "plain": sbfa.Sampler(table()),
        "gaps_tempered": sbfa.Sampler(with_gaps(), tempering=True),
        "matrix": sbfa.Sampler.from_covariance(table().cov(), 60),
        "paper": sbfa.Sampler.paper(table()),
    }
    for name, sampler in samplers.items():
        fit = sampler.run(**PLAN)
        assert len(fit.modes) == 1
        fit.save(FIRST / f"{name}.sbfa")
        record(FIRST, name, figures(fit))


def fits_to_go_on_from():
    sbfa.Sampler(weak_table()).run(4, 1000, seed=1).save(FIRST / "weak.sbfa")
    crowded = sbfa.Sampler(table(), sparsity=sbfa.SparsityPrior(2.5))
    crowded.run(**PLAN | {"draws": 4}).save(FIRST / "crowded.sbfa")


@pd.option_context("future.infer_string", False)  # so that loading needs no pyarrow
def pickles():
    """The fits are those of the files with the same names."""
    estimator = SparseBayesianFA(draws=20, warmup=200, chains=2, random_state=1).fit(table())
    objects = {
        "sampler": sbfa.Sampler(with_gaps()),
        "estimator": estimator,
        "transformed": estimator.transform(table()).tolist(),
        "priors": [sbfa.FractionalSlab(), sbfa.InverseGammaPrior(2.5, 1.5), sbfa.Tuning(add=0.3)],
        "simulation": sbfa.simulate(10, 5, 1, seed=1),
        "residuals": estimator.posterior_.check_residuals(2),
        **{name: sbfa.load(FIRST / f"{name}.sbfa") for name in ("gaps_tempered", "crowded")},
    }
    (FIRST / "objects.pickle").write_bytes(pickle.dumps(objects))


def stop_in(name, kind, sampler, **plan):
    """Keep the first checkpoint that is written in the middle of a stage of this kind."""

    def write(run, *_, **__):
        if run.stage.kind == kind and 0 < run.sweeps < run.stage.length:
            files.write_run(run, FIRST / f"{name}.sbfa")
            raise StopIteration

    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(checkpoint.Checkpoint, "update", lambda _, run: write(run)),
        patch.object(_Driver, "_segment_length", lambda _: 15),
    ):
        try:
            sampler.run(**PLAN | plan, checkpoint=Path(folder, "run"))
        except StopIteration:
            return
    raise AssertionError(f"The run had no {kind} stage.")


def unfinished_fits():
    stop_in("in_warmup", "tune", sbfa.Sampler(table()))
    stop_in("in_ladder", "ladder", sbfa.Sampler(with_gaps(), tempering=True))
    with patch.object(Search, "lagging", property(lambda self: self.scores < self.scores.max())):
        stop_in("in_search", "search", sbfa.Sampler(with_gaps()), warmup=1200)


def posteriors():
    data = weak_table()
    n_obs = len(data)
    sampler = sbfa.Sampler(data)
    fits = {"paper": sbfa.Sampler.paper(data).run(**LONG), "all rows": sampler.run(**LONG)}
    # The same cross-products and the same prior on the variances, counted as one row fewer.
    matrix = data.corr() * (n_obs - 1) / (n_obs - 2)
    precisions = target._precision_diagonal(sampler._data, sbfa.HeywoodPrior().nu)
    with patch.object(target, "_precision_diagonal", lambda *_: precisions):
        fewer = sbfa.Sampler.from_covariance(matrix, n_obs - 1, standardize=False)
        fits["one row fewer"] = fewer.run(**LONG)
    record(FIRST, "posteriors", {name: posterior_means(fit) for name, fit in fits.items()})


def public_surface():
    fit = sbfa.load(FIRST / "gaps_tempered.sbfa")
    record(FIRST, "names", surface.names(fit))
    record(FIRST, "flags", surface.flags())
    record(FIRST, "json_keys", surface.json_keys(json.loads(results.as_json(fit))))
    tables = results.tables(fit).items()
    record(
        FIRST,
        "tables",
        {name: results.as_csv(t).decode().split()[0].split(",") for name, t in tables},
    )


if __name__ == "__main__":
    assert files.FORMAT == 1, "Only the first release may write these files."
    warnings.simplefilter("ignore", sbfa.ConvergenceWarning)
    finished_fits()
    fits_to_go_on_from()
    pickles()
    unfinished_fits()
    public_surface()
    posteriors()
