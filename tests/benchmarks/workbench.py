"""What the benchmarks share: the data sets, the clock, and tables in Markdown."""

import argparse
import os
import sys
import time
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import sbfa

DATA = Path(os.environ.get("SBFA_DATA") or Path(__file__).resolve().parents[3] / "shared" / "data")
"""An optional folder, with the tables that may not be distributed."""
MAX_FACTORS = {"small": 9, "medium": 20, "long": 10}
ROWS = {"small": 96, "medium": 240, "long": 2436}
PACKAGED = ("rates 2008", "wine", "breast cancer")
FILES = {
    "rates 2000": "euro_rates_paper",
    "holzinger9": "holzinger9",
    "holzinger24": "holzinger24_grantwhite",
    "NYSE-73": "nyse100_monthly",
    "NYSE-40": "nyse100_monthly",
    "NYSE-100": "nyse100_monthly",
    "bfi, 300 rows": "bfi",
    "sp60": "sp452_daily",
    "bfi complete": "bfi",
    "bfi": "bfi",
    "fred_md": "fred_md",
    "sp452": "sp452_daily",
    "colon": "colon_alon",
}
PARTS = {
    "NYSE-73": lambda data: data.iloc[:, :73],
    "NYSE-40": lambda data: data.iloc[:, 60:],
    "bfi complete": lambda data: data.dropna(),
    "bfi, 300 rows": lambda data: data.dropna().iloc[:300],
    "sp60": lambda data: data.iloc[:250, 200:260],
}


def load(name):
    if name in MAX_FACTORS:
        return simulated(name)
    if name == "rates 2008":
        return sbfa.datasets.euro_rates()
    if name in PACKAGED:
        loader = getattr(import_module("sklearn.datasets"), f"load_{name.replace(' ', '_')}")
        return loader(as_frame=True).data
    data = pd.read_csv(DATA / f"{FILES[name]}.csv", index_col=0)
    return PARTS[name](data) if name in PARTS else data


def true_covariance(name):
    loadings = pd.read_csv(Path(__file__).parent / "truths" / f"{name}.csv").to_numpy()
    covariance = loadings @ loadings.T
    np.fill_diagonal(covariance, 1)
    return covariance


def simulated(name):
    """The folder's rows where it has them, and otherwise fresh ones from the same truth."""
    if (path := DATA / "simulated" / f"{name}.csv").exists():
        return pd.read_csv(path)
    root = np.linalg.cholesky(true_covariance(name))
    return pd.DataFrame(np.random.default_rng(1).standard_normal((ROWS[name], len(root))) @ root.T)


def stein_loss(name, estimate):
    ratio = np.linalg.solve(true_covariance(name), estimate)
    return np.trace(ratio) - np.linalg.slogdet(ratio)[1] - len(ratio)


def timed(function, *arguments, **options):
    """The result, and the processor seconds of all threads."""
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def summarised_fit(data, run=None, make=sbfa.Sampler, **options):
    fit = make(data, **options).run(**run or {})
    str(fit.summary())
    return fit


def effective_draws(trace):
    from arviz_stats.base import array_stats  # slow to import, and few benchmarks need it

    return float(array_stats.ess(np.atleast_2d(trace).astype(float), method="bulk"))


def print_header(*names):
    print()
    print_row(*names)
    print("|---" * len(names) + "|")


def print_row(*cells):
    shown = (figure(cell) if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(shown), "|", flush=True)


def figure(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def run_parts(description, parts, **defaults):
    """Run the parts named on the command line, or all. Each gets the parsed options."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)}")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="data sets or designs to use")
    for name, default in defaults.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=type(default), default=default)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()!r}")
    warnings.simplefilter("ignore")
    for part in options.parts or parts:
        parts[part](options)


def chosen(names, options):
    return [name for name in names if not options.only or name in options.only]


def data_sets(usual, options):
    """Those asked for, or the usual ones, less any that the optional folder lacks."""
    known = [*PACKAGED, *FILES, *MAX_FACTORS, *usual]
    for name in chosen(dict.fromkeys(known), options) if options.only else usual:
        if name in FILES and not (DATA / f"{FILES[name]}.csv").exists():
            print(f"Left out: {name} is not in {DATA}, which SBFA_DATA sets.", file=sys.stderr)
        else:
            yield name
