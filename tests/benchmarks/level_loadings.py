"""How good a level's loadings are at the accepted count. See docs/structure.md.

It reads the keyed sets that structures/index.csv lists, in the folder that SBFA_DATA names. The
part "oblimin" needs R with psych and GPArotation. `--fits` names a folder that keeps the runs.
"""

import subprocess
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score
from workbench import DATA, chosen, print_header, print_row, run_parts, timed

import sbfa
from sbfa._results.matching import aligned

FOLDER = DATA / "structures"
LARGE = ("bfi", "dospert", "panas", "hads", "tas20", "pisa_learning", "gcbs", "icar16", "bfi2")
FEW_ROWS = 200
OBLIMIN = """
correlations <- as.matrix(read.csv("stdin", header = FALSE))
found <- psych::fa(unname(correlations), {count}, fm = "pa", rotate = "oblimin")
write.csv(rbind(unclass(found$loadings), if ({count} > 1) found$Phi else 1), row.names = FALSE)
"""


def keyed_sets(options, names=None):
    """Each one's name, table, number of rows if the table is a matrix, key and accepted count."""
    index = pd.read_csv(FOLDER / "index.csv", index_col=0, dtype={"accepted": str})
    for name in chosen(names or index.index, options):
        entry = index.loc[name]
        key = pd.read_csv(FOLDER / entry["key"], index_col=0).astype(str)
        n_obs = None if np.isnan(entry["n_obs"]) else int(entry["n_obs"])
        table = pd.read_csv(FOLDER / entry["file"], index_col=0 if n_obs else None)
        yield name, table[key.index], n_obs, key, int(entry["accepted"].split("|")[0])


def explored(label, table, n_obs, seed, options):
    path = Path(options.fits, f"{label}.sbfa")
    if options.fits and path.exists():
        return sbfa.load(path)
    fit = sbfa.explore(table, n_obs=n_obs, seed=seed, draws=options.draws or None, jobs=1)
    if options.fits:
        fit.save(path)
    return fit


def rand_index(key, assignment):
    """Against the nearer key. An unassigned variable is a group of its own."""
    codes = pd.factorize(assignment)[0]
    groups = np.where(codes < 0, -1 - np.arange(len(codes)), codes)
    return max(adjusted_rand_score(key.loc[assignment.index, each], groups) for each in key)


def srmr(correlations, loadings, phi):
    """Of the factors alone, without any pair."""
    residuals = np.triu(correlations - loadings @ phi @ loadings.T, 1)
    return np.sqrt(2 * (residuals**2).sum() / (len(residuals) * (len(residuals) + 1)))


def oblimin(correlations, count):
    text = pd.DataFrame(correlations).to_csv(index=False, header=False)
    command = ["Rscript", "-e", OBLIMIN.format(count=count)]
    output = subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout
    return np.split(pd.read_csv(StringIO(output)).to_numpy(), [-count])


def beside_oblimin(options):
    print_header("Set", "Factors", "Index", "Oblimin's", "SRMR", "Without pairs", "Oblimin's")
    rows = []
    for name, table, n_obs, key, count in keyed_sets(options):
        fit = explored(name, table, n_obs, 1, options)
        level, root = fit.level(count), fit._observed.root / fit._observed.deviations
        theirs, phi = oblimin(correlations := root.T @ root, count)
        assigned = pd.Series(np.abs(theirs).argmax(axis=1), level.loadings.index)
        ours = level.loadings.to_numpy(), level.factor_correlations.to_numpy()
        alone = np.nan if len(fit.thresholds) else srmr(correlations, *ours)
        indices = rand_index(key, level.assignment), rand_index(key, assigned)
        rows.append([*indices, level.fit_indices["srmr"], alone, srmr(correlations, theirs, phi)])
        print_row(name, count, *map(float, rows[-1]))
    print_row("mean", "", *map(float, np.nanmean(rows, axis=0)))


def agreement(options):
    print_header("Set", "Factors", "Largest gap in a loading, with another seed and order")
    for name, table, n_obs, _, count in keyed_sets(options):
        order = np.random.default_rng(2).permutation(table.columns)
        shuffled = table.loc[order, order] if n_obs else table[order]
        first = explored(name, table, n_obs, 1, options).level(count).loadings
        second = explored(f"{name} shuffled", shuffled, n_obs, 2, options).level(count).loadings
        first, second = first.to_numpy(), second.loc[first.index].to_numpy()
        columns, signs = aligned(first, second)
        print_row(name, count, float(np.abs(first - second[:, columns] * signs).max()))


def coverage(options):
    print_header("Set", "Factors", "All loadings covered", "Main loadings", "Error")
    rows = []
    for name, table, _, _, count in keyed_sets(options, LARGE):
        whole = explored(name, table, None, 1, options).level(count).loadings
        found = []
        for seed in range(options.samples):
            few = table.sample(FEW_ROWS, random_state=seed)
            level = explored(f"{name} sample {seed}", few, None, seed, options).level(count)
            truth = whole.loc[level.loadings.index].to_numpy()
            columns, signs = aligned(truth, level.loadings.to_numpy())
            mean, *bounds = (
                each.to_numpy()[:, columns] * signs for each in (level.loadings, *level.interval())
            )
            lower, upper = np.sort(bounds, axis=0)
            covered = (lower <= truth) & (truth <= upper)
            main = covered[np.arange(len(truth)), np.abs(truth).argmax(axis=1)]
            found.append([covered.mean(), main.mean(), np.sqrt(np.mean((mean - truth) ** 2))])
        rows.append(np.mean(found, axis=0))
        print_row(name, count, *map(float, rows[-1]))
    print_row("mean", "", *map(float, np.mean(rows, axis=0)))


def summary_time(options):
    print_header("Set", "Variables", "Lines", "Processor seconds for the summary")
    for name, table, n_obs, _, _ in keyed_sets(options):
        fit = explored(name, table, n_obs, 1, options)
        fit.converged  # noqa: B018 (a run has its verdict already, and a loaded fit has not)
        summary, seconds = timed(fit.summary)
        print_row(name, table.shape[1], len(str(summary).splitlines()), seconds)


if __name__ == "__main__":
    parts = {"oblimin": beside_oblimin, "agreement": agreement, "coverage": coverage}
    run_parts(__doc__, parts | {"summary": summary_time}, draws=0, samples=10, fits="")
