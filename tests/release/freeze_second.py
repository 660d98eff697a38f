"""Write the files in frozen/0.2.0. They record that release, so only it may run this.

PYTHONPATH=a_build_of_e2a230a:tests python tests/release/freeze_second.py
"""

import json
import pickle
import tempfile
import warnings
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from release import kinds, surface
from release.fits import SECOND, posterior_means, record, table, weak_table, with_gaps

import sbfa
from sbfa._cli import results, tables
from sbfa._running.driver import _Driver
from sbfa._storage import checkpoint, files
from sbfa.sklearn import SparseBayesianFA

PLAN = {"draws": 200, "warmup": 300, "chains": 2, "thin": 8, "seed": 1, "jobs": 1}
INEXACT = {"correlated": True, "model_error": "learn"}


def ratings():
    return np.floor(table(100) / np.arange(1, 9)).clip(-2, 1).astype(int) + 3


def in_forms():
    """A third of the rows lack the first two variables, and a third the last two."""
    data = weak_table()
    data.iloc[:13, :2] = data.iloc[-13:, -2:] = np.nan
    return data


def wide_table():
    normal = np.random.RandomState(4).standard_normal
    return (np.repeat(normal((12, 2)), 101, axis=1) + 0.5 * normal((12, 202))).round(1)


def finished_fits():
    sizes = np.random.RandomState(5).chisquare(4, (60, 1)) / 4
    ages = pd.DataFrame({"age": np.arange(60) % 7, "group": ["x", "y", "z"] * 20})
    explored = sbfa.explore(kinds.facets(), **PLAN)
    assert (explored.broad.n_factors, explored.n_factors) == (2, 3)
    samplers = {
        "default": sbfa.Sampler(kinds.facets(80)),
        "gaps_model_error": sbfa.Sampler(with_gaps(), **INEXACT),
        "ordinal": sbfa.Sampler(ratings(), ordinal="auto", correlated=True),
        "ordinal_model_error": sbfa.Sampler(ratings(), ordinal="auto", **INEXACT),
        "heavy_tails": sbfa.Sampler(table() / np.sqrt(sizes), tails="t"),
        "covariates": sbfa.Sampler(table().add(ages["age"], axis=0), covariates=ages),
    }
    return {name: sampler.run(**PLAN) for name, sampler in samplers.items()} | {
        "explored": explored.with_factor_names({"F1": "whole", "B1": "domain"}, reverse="F2"),
        "explored_matrix": sbfa.explore(kinds.facets().corr(), n_obs=400, **PLAN),
        "automatic": sbfa.explore(table(), chains=2, thin=20, seed=1, jobs=1),
        "rushed": sbfa.Sampler(table(), **INEXACT).run(**PLAN | {"warmup": 10**5}, time_limit=2),
        "wide": sbfa.explore(wide_table(), **PLAN | {"draws": 40, "warmup": 60}),
    }


def stop_in(name, kind, sampler):
    """Keep the first checkpoint that is written in the middle of a stage of this kind."""

    def write(_, run):
        if run.stage.kind == kind and run.stage.length / 2 < run.sweeps < run.stage.length:
            files.write_run(run, SECOND / f"{name}.sbfa")
            raise StopIteration

    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(checkpoint.Checkpoint, "update", write),
        patch.object(_Driver, "_segment_length", lambda _: 5),
    ):
        try:
            sampler.run(**PLAN, checkpoint=Path(folder, "run"))
        except StopIteration:
            return sampler
    raise AssertionError(f"The run had no {kind} stage.")


def unfinished_fits():
    """Their samplers."""
    plans = {
        "in_climb": ("climb", sbfa.Sampler(table(), **INEXACT)),
        "in_sampling": ("sample", sbfa.Sampler(weak_table(), correlated=True)),
        "in_annealing": ("burn", sbfa.Sampler(ratings(), ordinal="auto")),
        "in_gaps": ("sample", sbfa.Sampler(with_gaps(), **INEXACT)),
    }
    return {name: stop_in(name, *plan) for name, plan in plans.items()}


def pickles(fits):
    fit = fits["explored"]
    estimator = SparseBayesianFA(correlated=True, draws=20, warmup=100, chains=2, random_state=1)
    objects = {
        "sampler": sbfa.Sampler(with_gaps(), **INEXACT),
        "estimator": estimator.fit(table()),
        "transformed": estimator.transform(table()).tolist(),
        "slabs": [sbfa.AdaptiveSlab(), sbfa.AdaptiveSlab(price=2, cross_price=1)],
        "simulation": sbfa.simulate(10, 5, 1, seed=1),
        "prior": sbfa.sample_prior(5, draws=10, seed=1),
        "residuals": fit.check_residuals(2),
        "solution": fit.solution(),
        "interval": fit.solution().interval(),
        "level": fit.broad,
        "narrow level": fits["default"].broad,
        "summary": fit.summary(),
        "table": fit.loadings_table(),
        **{name: fits[name] for name in ("explored", "gaps_model_error", "ordinal", "covariates")},
    }
    # One each, so that a class that has moved spoils only its own.
    each = {name: pickle.dumps(value) for name, value in objects.items()}
    (SECOND / "objects.pickle").write_bytes(pickle.dumps(each))
    levels = {name: kinds.level_facts(objects[name]) for name in ("level", "narrow level")}
    solution = kinds.solution_figures(objects["solution"])
    record(SECOND, "objects", levels | {"solution": solution, "texts": kinds.texts(objects)})
    slabs = [sbfa.Sampler(table(), slab=slab, correlated=True) for slab in objects["slabs"]]
    return {"sampler": objects["sampler"], "slab 0": slabs[0], "slab 1": slabs[1]}


def posteriors():
    samplers = {
        "weak": sbfa.Sampler(weak_table()),
        "weak_in_forms": sbfa.Sampler(in_forms(), **INEXACT),
    }
    means = {}
    for name, sampler in samplers.items():
        sampler.run(4, 600, seed=1, jobs=1).save(SECOND / f"{name}.sbfa")
        means[name] = posterior_means(sampler.run(20_000, 1000, thin=2, seed=2, jobs=1))
    record(SECOND, "posteriors", means)


def public_surface(fits):
    record(SECOND, "names", surface.names(fits["explored"]))
    record(SECOND, "flags", surface.flags())
    shown = {name: fits[name] for name in ("explored", "ordinal", "heavy_tails", "covariates")}
    keys = {name: surface.json_keys(json.loads(results.as_json(shown[name]))) for name in shown}
    record(SECOND, "json_keys", keys)
    record(SECOND, "tables", {name: headers(fit) for name, fit in shown.items()})


def headers(fit):
    found = {name: [*t.index.names, *t.columns] for name, t in tables.tables(fit).items()}
    return {name: [str(cell or "") for cell in cells] for name, cells in found.items()}


if __name__ == "__main__":
    assert "_mcmc" in kinds.Target.__module__, "Only release 0.2.0 may write these files."
    warnings.simplefilter("ignore", sbfa.ConvergenceWarning)
    pd.set_option("future.infer_string", False)  # so that loading needs no pyarrow
    fits = finished_fits()
    for name, fit in fits.items():
        fit.save(SECOND / f"{name}.sbfa")
    record(SECOND, "figures", {name: kinds.later_figures(fit) for name, fit in fits.items()})
    holders = fits | unfinished_fits() | pickles(fits)
    record(SECOND, "targets", {name: kinds.target_numbers(holders[name]) for name in holders})
    public_surface(fits)
    posteriors()
