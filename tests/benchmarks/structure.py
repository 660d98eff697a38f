"""Does `sbfa.explore` find the accepted structure? The figures of docs/structure.md.

The parts "keyed", "stability" and "psych" read the sets that structures/index.csv lists, in the
folder that SBFA_DATA names. The peers need R with psych, GPArotation and qgraph, and are left out
without it.
"""

import shutil
import subprocess
import tempfile
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import recovery
import workbench
from sklearn.metrics import adjusted_rand_score
from workbench import chosen, data_sets, print_header, print_row, run_parts, timed

import sbfa
from sbfa._results.matching import aligned

# Factors, items of each, their correlation, rows, minor factors' share of the errors, and pairs.
DESIGNS = {
    "few rows": (4, 5, 0.3, 150, 0.0, 0),
    "close factors": (4, 5, 0.7, 500, 0.0, 0),
    "misfit": (4, 5, 0.3, 300, 0.2, 2),
    "misfit, many rows": (4, 5, 0.3, 3000, 0.2, 2),
    "misfit, close factors": (4, 5, 0.6, 1000, 0.2, 2),
    "misfit, long scales": (3, 10, 0.3, 3000, 0.3, 3),
}
SERIES = ("breast cancer", "NYSE-100", "fred_md", "sp452", "colon")


class Keyed(NamedTuple):
    name: str
    table: pd.DataFrame
    n_obs: int | None
    """If the table is a matrix."""
    keys: pd.DataFrame
    """By variable, with a column for each accepted level."""
    entry: pd.Series
    """Of the index, which has the peers' results."""

    def score(self, count, assignment):
        """Whether the count is accepted, and the index against the nearer key."""
        indices = (rand_index(key.fillna(""), assignment) for _, key in self.keys.items())
        return str(count) in self.entry["accepted"].split("|"), max(indices)


def keyed_sets(options):
    folder = workbench.DATA / "structures"
    if not (folder / "index.csv").exists():
        print(f"Left out: the keyed sets are not in {folder}.")
        return
    index = pd.read_csv(folder / "index.csv", index_col=0, dtype={"accepted": str})
    for name in chosen(index.index, options):
        entry = index.loc[name]
        n_obs = None if pd.isna(entry["n_obs"]) else int(entry["n_obs"])
        table = pd.read_csv(folder / entry["file"], index_col=0 if n_obs else None)
        keys = pd.read_csv(folder / entry["key"], index_col=0).filter(like="scale")
        yield Keyed(name, table, n_obs, keys.loc[table.columns].dropna(axis=1, how="all"), entry)


def plan(seed, options):
    """Automatic, or with --draws two chains of that many sweeps after as many of warm-up."""
    short = {"draws": options.draws, "warmup": options.draws, "chains": 2} if options.draws else {}
    return {"seed": seed, "jobs": options.jobs, **short}


def explored(table, n_obs, seed, options):
    fit = sbfa.explore(table, n_obs=n_obs, **plan(seed, options))
    str(fit.summary())
    return fit


_FIRST_FITS = {}


def first_fit(keyed, options):
    """That of seed 1 and its processor seconds, which several parts use."""
    if not _FIRST_FITS:
        explored(sbfa.simulate(100, 6, 1, seed=1).data, None, 1, options)  # imports all
    if keyed.name not in _FIRST_FITS:
        _FIRST_FITS[keyed.name] = timed(explored, keyed.table, keyed.n_obs, 1, options)
    return _FIRST_FITS[keyed.name]


def peer(method, tables, n_obs=None):
    """For each table: processor seconds, the count, and the variables' groups."""
    if not shutil.which("Rscript"):
        return [(np.nan, np.nan, None)] * len(tables)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{number}.csv") for number in range(len(tables))]
        for table, file in zip(tables, files, strict=True):
            pd.DataFrame(table).to_csv(file, index=False)
        script = Path(__file__).with_name("structure_peers.R")
        command = ["Rscript", script, method, str(n_obs or 0), *files]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    rows = [np.array(line.split(), dtype=float) for line in output.splitlines()]
    return [(row[0], int(row[1]), pd.Series(row[2:]).replace(0, np.nan)) for row in rows]


def rand_index(key, assignment):
    """An unassigned variable is a group of its own."""
    if assignment is None:
        return np.nan
    codes = pd.factorize(assignment)[0]
    return adjusted_rand_score(key, np.where(codes < 0, -1 - np.arange(len(codes)), codes))


def compare_on_keyed(options):
    peers = {"EGAnet": "eganet", "Parallel analysis": "parallel"}
    print_header("Set", "Items", "Accepted", "explore", *peers, "Converged", "Seconds")
    scores, times = [], []
    for keyed in keyed_sets(options):
        (fit, seconds), entry = first_fit(keyed, options), keyed.entry
        level, accepted = fit.broad, entry["accepted"].split("|")
        found = level.assignment.reindex(keyed.keys.index)
        row = [(*keyed.score(level.n_factors, found), level.n_factors)]
        for peer_name in peers.values():
            count = entry[peer_name]
            row.append((str(count) in accepted, entry[f"{peer_name}_index"], count))
        scores.append(row)
        times.append((fit.converged, seconds))
        cells = (f"{count} ({index:.2f})" for _, index, count in row)
        print_row(keyed.name, len(found), " or ".join(accepted), *cells, *times[-1])
    if scores:
        totals = np.array(scores, dtype=float).transpose(1, 2, 0)
        cells = (f"{right.sum():.0f} ({index.mean():.2f})" for right, index, _ in totals)
        print_row("Accepted counts (mean index)", "", "", *cells, *np.sum(times, axis=0))


def check_stability(options):
    """Three seeds and a shuffle. A star marks a run that did not converge, and is not compared."""
    print_header("Set", "Seed 1", "Seed 2", "Seed 3", "Shuffled", "Probability gap", "Loading gap")
    for keyed in keyed_sets(options):
        table, n_obs = keyed.table, keyed.n_obs
        order = np.random.default_rng(1).permutation(table.columns)
        fits = [first_fit(keyed, options)[0]]
        fits += [sbfa.explore(table, n_obs=n_obs, **plan(seed, options)) for seed in (2, 3)]
        shuffled = table.loc[order, order] if n_obs else table[order]
        fits.append(sbfa.explore(shuffled, n_obs=n_obs, **plan(4, options)))
        levels = [fit.broad for fit in fits if fit.converged]
        gaps = [level_gaps(*two) for two in combinations(levels, 2)] or [(np.nan, np.nan)]
        cells = (f"{fit.broad.n_factors}{'' if fit.converged else '*'}" for fit in fits)
        print_row(keyed.name, *cells, *(f"{gap:.2f}" for gap in np.max(gaps, axis=0)))


def level_gaps(one, other):
    """The largest in a count's probability, and in a loading at the first one's count."""
    chances = one.n_factors_probability.sub(other.n_factors_probability, fill_value=0)
    if one.n_factors != other.n_factors:
        return chances.abs().max(), 0.0
    first = one.loadings.to_numpy()
    second = other.loadings.loc[one.loadings.index].to_numpy()
    order, signs = aligned(first, second)
    return chances.abs().max(), np.abs(first - second[:, order] * signs).max(initial=0)


def counts(fit):
    return f"{fit.broad.n_factors} of {fit.solution().n_factors}{'' if fit.converged else '*'}"


def time_beside_psych(options):
    """psych takes many minutes beyond 60 items."""
    print_header("Set", "explore, seconds", "psych, seconds", "Ratio")
    for keyed in keyed_sets(options):
        if keyed.table.shape[1] <= 60:
            ours = first_fit(keyed, options)[1]
            theirs = float(peer("bootstrap", [keyed.table], keyed.n_obs)[0][0])
            print_row(keyed.name, ours, theirs, ours / theirs)


def questionnaire(n_factors, length, correlation, n_obs, minor_share, n_pairs, seed):
    """Main loadings are 0.5 to 0.8, and a tenth of the items load 0.3 on a second factor."""
    rng, width = np.random.default_rng(seed), n_factors * length
    own = np.repeat(np.arange(n_factors), length)
    loadings = np.eye(n_factors)[own] * rng.uniform(0.5, 0.8, (width, 1))
    crossing = rng.choice(width, width // 10, replace=False)
    loadings[crossing, (own[crossing] + rng.integers(1, n_factors, len(crossing))) % n_factors] = (
        0.3
    )
    common = loadings @ (correlation + (1 - correlation) * np.eye(n_factors)) @ loadings.T
    # The 50 minor factors get weaker one by one (Tucker, Koopman and Linn, 1969).
    minor = rng.standard_normal((width, 50)) * 0.9 ** np.arange(50)
    minor /= np.linalg.norm(minor, axis=1, keepdims=True)
    errors = minor_share * minor @ minor.T + (1 - minor_share) * np.eye(width)
    for first, second in rng.choice(width, (n_pairs, 2), replace=False):
        errors[first, second] = errors[second, first] = errors[first, second] + 0.35
    deviations = np.sqrt(np.maximum(1 - np.diag(common), 0.1))
    covariance = common + errors * np.outer(deviations, deviations)
    return rng.multivariate_normal(np.zeros(width), covariance, n_obs)


def recover_with_misfit(options):
    print_header("Design", "Data sets", "Broad", "Narrow", "Parallel analysis", "EGA", "Converged")
    for name in chosen(DESIGNS, options):
        tables = [questionnaire(*DESIGNS[name], seed) for seed in range(options.data_sets)]
        fits = (explored(table, None, 1, options) for table in tables)
        broad, narrow, converged = zip(
            *((fit.broad.n_factors, fit.n_factors, fit.converged) for fit in fits), strict=True
        )
        peers = [[row[1] for row in peer(method, tables)] for method in ("parallel", "ega")]
        right = (found.count(DESIGNS[name][0]) for found in (broad, narrow, *peers))
        print_row(name, len(tables), *right, sum(converged))


def recover_exact_models(options):
    print_header("Design", "Data sets", "Exact sampler", "explore, narrow", "explore, broad")
    for name in chosen(recovery.DESIGNS, options):
        right = np.zeros(3, dtype=int)
        for seed in range(options.data_sets):
            truth, table = recovery.shuffled_table(name, seed)
            exact = sbfa.Sampler(table).run(**plan(seed, options))
            fit = explored(table, None, seed, options)
            right += [level.n_factors == truth.shape[1] for level in (exact, fit, fit.broad)]
        print_row(name, options.data_sets, *right)


def explore_series(options):
    print_header("Set", "Broad of narrow", "Limit", "RMSEA", "Seconds")
    for name in data_sets(SERIES, options):
        table = workbench.load(name)
        fit, seconds = timed(explored, table, None, 1, options)
        print_row(name, counts(fit), len(fit.n_factors_probability) - 1, fit.model_error, seconds)


def recover_sectors(options):
    print_header("Set", "Index against the sectors", "Converged", "Seconds")
    for name in data_sets(("NYSE-100", "sp452"), options):
        info = pd.read_csv(workbench.DATA / f"{workbench.FILES[name]}_info.csv", index_col=0)
        fit, seconds = timed(sbfa.explore, workbench.load(name), n_factors=10, **plan(1, options))
        found = fit.broad.assignment
        print_row(name, rand_index(info["sector"][found.index], found), fit.converged, seconds)


def predict_series(options):
    """Every fifth row is held out."""
    print_header("Set", "Model", "Broad of narrow", "Mean log density", "Median", "Seconds")
    for name in data_sets(SERIES, options):
        table = workbench.load(name)
        held = np.arange(len(table)) % 5 == 4
        fitters = {
            "explore": lambda rows: explored(rows, None, 1, options),
            "exact": lambda rows: sbfa.Sampler(rows).run(**plan(1, options)),
        }
        for model, fitter in fitters.items():
            fit, seconds = timed(fitter, table[~held])
            density = fit.log_likelihood(table[held])
            cells = (f"{figure:.1f}" for figure in (density.mean(), density.median()))
            print_row(name, model, counts(fit), *cells, seconds)


PARTS = {
    "keyed": compare_on_keyed,
    "stability": check_stability,
    "psych": time_beside_psych,
    "misfit": recover_with_misfit,
    "exact": recover_exact_models,
    "series": explore_series,
    "sectors": recover_sectors,
    "held-out": predict_series,
}

if __name__ == "__main__":
    run_parts(__doc__, PARTS, data_sets=20, draws=0, jobs=1)
