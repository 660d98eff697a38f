"""How long a default run takes to converge, and whether the budget's estimate of its work holds.

Run alone, with a data set and a seed, it prints one fit's figures: so another sbfa can be timed.
"""

import json
import os
import subprocess
import sys
import warnings
from pathlib import Path
from statistics import median

import numpy as np
from workbench import MAX_FACTORS, data_sets, load, print_header, print_row, stein_loss, timed

import sbfa

REAL = [
    "rates 2008",
    "NYSE-73",
    "sp60",
    "NYSE-40",
    "bfi, 300 rows",
    "rates 2000",
    "holzinger24",
    "wine",
]
HARD = ["breast cancer", "bfi", "NYSE-100", "fred_md", "sp452", "colon"]


def one_fit(name, seed, run=lambda data, **plan: sbfa.Sampler(data).run(**plan)):
    data = load(name)

    def fit_and_verdict():
        fit = run(data, seed=seed, jobs=1)
        return fit, fit.converged

    (fit, converged), seconds = timed(fit_and_verdict)
    loss = stein_loss(name, fit.covariance.to_numpy()) if name in MAX_FACTORS else None
    return {"seconds": seconds, "converged": converged, "loss": loss}


def other_fit(name, seed, options):
    path, key = Path(options.cache), f"{name}, seed {seed}"
    cache = json.loads(path.read_text()) if options.cache and path.exists() else {}
    if key not in cache:
        environment = os.environ | {"PYTHONPATH": options.against, "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, __file__, name, str(seed)]
        cache[key] = json.loads(subprocess.check_output(command, env=environment))
        if options.cache:
            path.write_text(json.dumps(cache, indent=1))
    return cache[key]


def figures(fits):
    losses = [each["loss"] for each in fits if each["loss"] is not None]
    converged = f"{sum(each['converged'] for each in fits)} of {len(fits)}"
    return median(each["seconds"] for each in fits), converged, median(losses) if losses else ""


def compare_waits(options):
    names, seeds = ["Seconds", "Converged", "Stein loss"], range(1, options.seeds + 1)
    others = [*(f"{name}, other" for name in names), "Times sooner"] if options.against else []
    print_header("Data", *names, *others)
    for name in data_sets([*REAL, *MAX_FACTORS], options):
        row = figures([one_fit(name, seed) for seed in seeds])
        if options.against:
            other = figures([other_fit(name, seed, options) for seed in seeds])
            row = (*row, *other, other[0] / row[0])
        print_row(name, *row)


def time_exploring(options):
    print_header("Data", "Seconds", "Converged")
    for name in data_sets(HARD, options):
        fits = [one_fit(name, seed, sbfa.explore) for seed in range(1, options.seeds + 1)]
        print_row(name, *figures(fits)[:2])


def demo_seconds(**environment):
    """Of the whole command, with its start-up."""
    command, before = [sys.executable, "-P", "-m", "sbfa", "demo"], os.times()
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def compare_demos(options):
    print_header("Command", "Seconds", *["Seconds, other", "Times sooner"] * bool(options.against))
    row = [median(demo_seconds() for _ in range(options.seeds))]
    if options.against:
        other = median(demo_seconds(PYTHONPATH=options.against) for _ in range(options.seeds))
        row += [other, other / row[0]]
    print_row("`sbfa demo`", *row)


def kinds_of_model(data):
    gaps = data.mask(np.random.default_rng(1).random(data.shape) < 0.02)
    ratings = np.clip((2.5 + 1.2 * data / data.std()).round(), 0, 5)
    return {
        "default": lambda: sbfa.Sampler(data),
        "`Sampler.paper`": lambda: sbfa.Sampler.paper(data),
        "tempered": lambda: sbfa.Sampler(data, tempering=True),
        "2% gaps": lambda: sbfa.Sampler(gaps),
        "ordinal": lambda: sbfa.Sampler(ratings, ordinal="auto"),
        "t rows": lambda: sbfa.Sampler(data, tails="t"),
        "correlated": lambda: sbfa.Sampler(data, correlated=True),
        "model error": lambda: sbfa.Sampler(data, correlated=True, model_error="learn"),
    }


def real_over_estimated(sampler):
    from sbfa._sampling.chains import advance
    from sbfa._sampling.stages.cost import sweep_cost
    from sbfa._sampling.target import Target

    run = sampler.run(1, 100, chains=1, seed=1, jobs=1)._run
    target, chain, cost = Target.of(run.data, run.settings), run.chains[0], sweep_cost(run)
    sweeps = int(np.clip(0.15 / cost, 10, 2000))
    seconds = timed(advance, target, run.stage, chain, chain.position + sweeps, 1)[1]
    return seconds / (sweeps * cost)


def check_budget(options):
    """A machine's own speed is common to all cells. Their spread is the model's error."""
    columns = {name: kinds_of_model(load(name)) for name in data_sets(MAX_FACTORS, options)}
    print_header("Real over estimated seconds", *columns)
    for kind in next(iter(columns.values())):
        print_row(kind, *(real_over_estimated(kinds[kind]()) for kinds in columns.values()))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps(one_fit(sys.argv[1], int(sys.argv[2]))))
