"""What the benchmarks share: the data sets, the clock, and tables in Markdown."""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import sbfa

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
MAX_FACTORS = {"small": 9, "medium": 20, "long": 10}
FILES = {
    "rates 2000": "euro_rates_paper",
    "rates 2008": "euro_rates_2008_2022",
    "holzinger9": "holzinger9",
    "holzinger24": "holzinger24_grantwhite",
    "NYSE-73": "nyse100_monthly",
    "NYSE-100": "nyse100_monthly",
    "bfi complete": "bfi",
    "bfi": "bfi",
    "fred_md": "fred_md",
    "sp452": "sp452_daily",
    "colon": "colon_alon",
}


def load(name):
    if name in MAX_FACTORS:
        return pd.read_csv(DATA / "simulated" / f"{name}.csv")
    data = pd.read_csv(DATA / f"{FILES[name]}.csv", index_col=0)
    return {"NYSE-73": data.iloc[:, :73], "bfi complete": data.dropna()}.get(name, data)


def stein_loss(name, estimate):
    loadings = pd.read_csv(DATA / "simulated" / f"{name}_loadings.csv").to_numpy()
    truth = loadings @ loadings.T
    np.fill_diagonal(truth, 1)
    ratio = np.linalg.solve(truth, estimate)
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
    if not DATA.is_dir():
        parser.error(f"the data sets are not in {DATA}")
    warnings.simplefilter("ignore")
    for part in options.parts or parts:
        parts[part](options)


def chosen(names, options):
    return [name for name in names if not options.only or name in options.only]
