"""Ordinal items, t rows, covariates and gaps. The figures of docs/observations.md.

The parts "psych", "returns" and "cost" read the data folder. "psych" and "mcmcpack" need R.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import workbench
from scipy.special import ndtri
from workbench import chosen, data_sets, effective_draws, print_header, print_row, run_parts, timed

import sbfa
from sbfa._model.implied import Implied
from sbfa._sampling.sweeps import observation_steps, sweep_steps

LOADINGS = np.kron(np.eye(3), np.full((6, 1), 0.8))
SHARES = {
    "binary": np.tile(np.linspace(0.15, 0.85, 6), 3)[:, None],
    "five-point": np.tile([[0.5, 0.75, 0.88, 0.96], [0.04, 0.12, 0.25, 0.5]], (9, 1)),
}
"""By item, the share of the rows below each threshold."""
ROUTES = {
    "normal": {},
    "ordinal": {"ordinal": "auto"},
    "ordinal, two stages": {"ordinal": "auto", "model_error": "learn"},
}


def short(data, draws=400, warmup=400, chains=1, **options):
    return sbfa.Sampler(data, **options).run(draws, warmup, chains=chains, seed=1, jobs=1)


def normal_rows(n_obs, rng):
    return rng.standard_normal((n_obs, 3)) @ LOADINGS.T + 0.6 * rng.standard_normal((n_obs, 18))


def items(kind, seed, n_obs=1000):
    latent = normal_rows(n_obs, np.random.default_rng(seed))
    return pd.DataFrame((latent[:, :, None] > ndtri(SHARES[kind])).sum(axis=2))


def main_loading(fit):
    return float(fit.loadings.abs().max(axis=1).mean())


def ordinal(options):
    print_header("Items", "Model", "True count", "Mean loading", "Largest error", "Seconds")
    for kind in chosen(SHARES, options):
        for route, model in ROUTES.items():
            runs = [timed(short, items(kind, seed), **model) for seed in range(options.sets)]
            right = sum(fit.n_factors == 3 for fit, _ in runs)
            means = np.array([main_loading(fit) for fit, _ in runs])
            seconds = np.mean([seconds for _, seconds in runs])
            print_row(
                kind, route, f"{right} of {len(runs)}", means.mean(), max(abs(means - 0.8)), seconds
            )


def in_r(peer, data, *numbers):
    with tempfile.TemporaryDirectory() as folder:
        table, out = Path(folder, "data.csv"), Path(folder, "out.txt")
        data.to_csv(table, index=False)
        script, (factors, *rest) = Path(__file__).with_suffix(".R"), map(str, numbers)
        command = ["Rscript", script, peer, table, factors, out, *rest]
        printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        return np.loadtxt(out, ndmin=2), printed


def turned_towards(fit, target):
    """The mean common part, in the oblique rotation that comes nearest to the target."""
    draws = fit.solution()._standardised
    roots = np.hstack([Implied.of(draws, at).root for at in range(len(draws))])
    vectors, values, _ = np.linalg.svd(roots / np.sqrt(len(draws)), full_matrices=False)
    root = (vectors * values)[:, : fit.n_factors]
    turn = np.linalg.lstsq(root, target)[0]
    return root @ turn * np.linalg.norm(np.linalg.inv(turn), axis=1)


def psych(options):
    path = workbench.DATA / "structures" / "icar16.csv"
    if not (path.exists() and shutil.which("Rscript")):
        return print("\npsych: left out, since it needs the data folder and R.")
    data, theirs = pd.read_csv(path), {}
    # psych has no zero loadings, and no price for a factor.
    dense = {
        "sparsity": sbfa.SparsityPrior(a0=100, b0=0.01),
        "slab": sbfa.GaussianSlab(0.25),
        "correlated": False,
    }
    models = {
        "normal": {},
        "ordinal": {"ordinal": "auto"},
        "ordinal, few zeros": {"ordinal": "auto", **dense},
        "two stages, few zeros": {"ordinal": "auto", "model_error": 0.001, **dense},
    }
    print_header("Factors", "Model", "Mean gap", "Largest gap")
    for most in (1, 2, 4):
        for route, model in models.items():
            model = {"max_factors": most, "correlated": True, "pairs": False} | model
            fit = short(data, 1500, 800, **model)
            if (count := fit.n_factors) not in theirs:
                theirs[count] = in_r("psych", data, count)[0]
            gaps = np.abs(turned_towards(fit, theirs[count]) - theirs[count])
            print_row(count, route, gaps.mean(), gaps.max())


def mcmcpack(options):
    """Effective draws of the latent correlations, over the seconds of warm-up and draws."""
    if not shutil.which("Rscript"):
        return print("\nmcmcpack: left out, since it needs R.")
    print_header("Items", "Sampler", "Seconds", "Mean correlation", "Median ESS/s", "Least ESS/s")
    upper = np.triu_indices(18, 1)
    within = (LOADINGS @ LOADINGS.T)[upper] > 0
    for kind in chosen(SHARES, options):
        data, length = items(kind, 0), (options.draws // 4, options.draws)
        fit, seconds = timed(short, data, *length[::-1], ordinal="auto")
        draws = fit._sample.draws
        ours = np.array([Implied.of(draws, at).matrix()[upper] for at in range(len(draws))])
        theirs, printed = in_r("MCMCpack", data, 3, *length)
        runs = {"sbfa": (ours, seconds), "MCMCordfactanal": (theirs, float(printed.split()[-1]))}
        for name, (traces, seconds) in runs.items():
            # Correlations between the scales are mostly exact zeros in a sparse model.
            rates = np.array([effective_draws(each) for each in traces.T[within]]) / seconds
            print_row(kind, name, seconds, traces[:, within].mean(), np.median(rates), rates.min())


def long(options):
    """Is it worth sweeping the structure several times for each completion of 10,000 rows?"""

    def repeated(context, settings, *rest):
        steps, n_first = (
            sweep_steps(context, settings, *rest),
            len(observation_steps(context, settings)),
        )
        return steps[:n_first] + 5 * steps[n_first:]

    print_header("Route", "Seconds", "Mean loading", "Its interval's width", "Median ESS/s")
    data, one_scale = items("five-point", 0, 10_000), np.triu_indices(6, 1)
    routes = {
        "exact": (sweep_steps, ROUTES["ordinal"]),
        "exact, five sweeps a completion": (repeated, ROUTES["ordinal"]),
        "two stages": (sweep_steps, ROUTES["ordinal, two stages"]),
    }
    for route, (steps, model) in routes.items():
        with patch("sbfa._sampling.chains.sweep_steps", steps):
            fit, seconds = timed(short, data, 600, 150, **model)
        draws, (lower, upper) = fit._sample.draws, fit.solution().interval()
        traces = np.array([Implied.of(draws, at).matrix()[one_scale] for at in range(len(draws))])
        rate = np.median([effective_draws(each) for each in traces.T]) / seconds
        print_row(route, seconds, main_loading(fit), (upper - lower).max(axis=1).mean(), rate)


def tails(options):
    print_header(
        "Rows", "Count, normal", "Count, t", "Median freedom", "Covered", "Loadings differ"
    )
    for freedom in (3, 4, 5, np.inf):
        found = []
        for seed in range(options.sets):
            rng = np.random.default_rng([seed, int(min(freedom, 99))])
            data = normal_rows(500, rng)
            if np.isfinite(freedom):
                data /= np.sqrt(rng.chisquare(freedom, (500, 1)) / freedom)
            plain, heavy = short(data), short(data, tails="t")
            lower, upper = heavy.degrees_of_freedom_interval()
            gap = abs(plain.loadings.abs().max(axis=1) - heavy.loadings.abs().max(axis=1)).max()
            right = plain.n_factors == 3, heavy.n_factors == 3
            found.append([*right, lower < freedom < upper, heavy.degrees_of_freedom, gap])
        counts = [f"{n:.0f} of {len(found)}" for n in np.sum(found, axis=0)[:3]]
        median, gap = np.median(found, axis=0)[3], np.max(found, axis=0)[4]
        print_row(f"t({freedom})", *counts[:2], median, counts[2], gap)


def returns(options):
    """Every fifth row is held out. Wild rows dominate a mean, so the median is given too."""
    print_header("Data", "Rows", "Factors", "Freedom", "Mean log density", "Median")
    names = list(data_sets(["rates 2000", "rates 2008", "NYSE-100", "fred_md"], options))
    for name in names:
        data = workbench.load(name)
        held = np.arange(len(data)) % 5 == 4
        for kind in ("normal", "t"):
            fit = short(data[~held], 500, 700, tails=kind)
            density = fit.log_likelihood(data[held])
            figures = f"{density.mean():.2f}", f"{density.median():.2f}"
            print_row(name, kind, fit.n_factors, fit.degrees_of_freedom, *figures)
    if "fred_md" in names:
        spring_of_2020(workbench.load("fred_md"))


def spring_of_2020(data):
    """A factor is the spring's if those months hold over half of its weighted squared scores."""
    spring = (
        pd.to_datetime(data.index)
        .to_period("M")
        .isin(pd.period_range("2020-03", "2020-06", freq="M"))
    )
    print_header("Rows", "Factors", "The spring's", "Its largest share", "Weights, March to June")
    for kind in ("normal", "t"):
        fit = short(data, 500, 700, tails=kind)
        squares = fit.scores().pow(2).mul(fit.row_weights, axis=0)
        shares = squares[spring].sum() / squares.sum()
        weights = ", ".join(f"{each:.2g}" for each in fit.row_weights[spring])
        print_row(kind, fit.n_factors, (shares > 0.5).sum(), shares.max(), weights)


def covariates(options):
    print_header("Model", "Count without", "Count with", "90% intervals cover")
    for route, model in {"normal": {}, "gaps": {}, "t": {"tails": "t"}}.items():
        found = []
        for seed in range(5 * options.sets):
            rng = np.random.default_rng(seed)
            driver, effects = (
                rng.normal(50, 10, 300),
                rng.uniform(0.05, 0.1, 18) * rng.choice([-1, 1], 18),
            )
            data = normal_rows(300, rng)
            data /= np.sqrt(rng.chisquare(4, (300, 1)) / 4) if route == "t" else 1
            data += np.outer(driver, effects)
            data[rng.random(data.shape) < 0.1 * (route == "gaps")] = np.nan
            fit = short(data, 300, 200, covariates=driver, **model)
            table = fit.coefficients
            covered = (table["lower"] < effects) & (effects < table["upper"])
            without = short(data, 100, 300, **model).n_factors == 3 if seed < options.sets else 0
            found.append([without, fit.n_factors == 3, covered.mean()])
        without, named, _ = np.sum(found, axis=0)
        shares = np.array(found)[:, 2]
        error = shares.std() / np.sqrt(len(shares))
        counts = f"{without:.0f} of {options.sets}", f"{named:.0f} of {len(found)}"
        print_row(route, *counts, f"{shares.mean():.1%} ± {error:.1%}")


def cost(options):
    """Of further sweeps, with every draw recorded."""
    print_header("Data", "Model", "Factors", "Microseconds a sweep")
    for name in data_sets(["bfi", "fred_md"], options):
        data = workbench.load(name)
        models = {"gaps filled in": (data.fillna(data.mean()), {}), "gaps": (data, {})}
        models["t rows"] = data, {"tails": "t"}
        if name == "bfi":
            models |= {route: (data, model) for route, model in list(ROUTES.items())[1:]}
        for route, (table, model) in models.items():
            fit, sweeps = short(table, 10, 200, **model), 20_000 // data.shape[1]
            seconds = timed(fit.extend, sweeps, jobs=1)[1]
            print_row(name, route, fit._sample.draws.n_long_columns[-1], 1e6 * seconds / sweeps)


if __name__ == "__main__":
    parts = [ordinal, psych, mcmcpack, long, tails, returns, covariates, cost]
    run_parts(__doc__, {part.__name__: part for part in parts}, sets=20, draws=2000)
