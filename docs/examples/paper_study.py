"""Repeat a study of Frühwirth-Schnatter and Lopes (2018), and print it beside their figures.

    python docs/examples/paper_study.py euro_rates_paper.csv
    python docs/examples/paper_study.py euro_rates_paper.csv --study slabs
    python docs/examples/paper_study.py nyse100_monthly.csv --study stocks

The file is a CSV with a header, dates in its first column, and returns in the others.
"""

import argparse
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import sbfa


class Prior(NamedTuple):
    """Arguments of the sampler, and what the paper prints for them, cell by cell."""

    options: dict[str, Any]
    screened: str = ""
    unscreened: str = ""
    models: str = ""
    unrelated: str = ""


class Study(NamedTuple):
    n_variables: int
    options: dict[str, Any]
    bins: dict[str, int]
    """The heading of each range of numbers of factors, and where it starts."""
    priors: dict[str, Prior]
    unrelated: tuple[int, ...] = ()
    """The variables, counted from 1, that the paper finds to have no loadings."""


def fractional(fraction: Any) -> dict[str, Any]:
    return {"slab": sbfa.FractionalSlab(fraction)}


RATES = Study(
    n_variables=22,
    options={"max_factors": 9, "max_spurious": 3},
    bins={"r ≤ 2": 0, "3": 3, "4": 4, "5": 5, "6": 6, "7": 7, "≥ 8": 8},
    unrelated=(3, 4, 11, 14, 17, 18),
    priors={
        "b = 1e-5": Prior(
            fractional(1e-5),
            "0 0.96 0.04 0 0 0 0 0.58",
            "0 0.89 0.10 0 0 0 0",
            "21 1,2,5 0.89 20 20",
            "0.98 0.95 0.98 0.85 0.97 0.97",
        ),
        # The paper's value, which its formula for b_R does not give.
        "b_R": Prior(
            fractional(3.265e-5),
            "0 0.36 0.63 0 0 0 0 0.74",
            "0 0.40 0.54 0.06 0 0 0",
            "24 1,2,5,7 0.50 20 20",
            "0.96 0.89 0.94 0.75 0.90 0.91",
        ),
        "b = 1e-4": Prior(
            fractional(1e-4),
            "0 0.04 0.95 0 0 0 0 0.81",
            "0 0.04 0.80 0.15 0 0 0",
            "27 1,2,5,7 0.86 26 26",
            "0.93 0.82 0.91 0.68 0.78 0.81",
        ),
        "b_N": Prior(
            fractional("n"),
            "0 0 0.88 0.11 0 0 0 0.59",
            "0 0 0.54 0.38 0.08 0 0",
            "29 1,2,5,7 0.65 26 26",
            "0.83 0.59 0.78 0.44 0.56 0.51",
        ),
        "b = 1e-3": Prior(
            fractional(1e-3),
            "0 0 0.63 0.34 0.02 0 0 0.43",
            "0 0 0.28 0.44 0.23 0.05 0",
            "32 1,2,5,7 0.37 26 27",
            "0.28 0.64 0.35 0.76 0.59 0.73",
        ),
        "Gaussian": Prior(
            {"slab": sbfa.GaussianSlab(1), "variances": sbfa.InverseGammaPrior(1.1, 0.055)},
            "0 0 0 0.19 0.47 0.29 0.05 0.22",
            "0 0 0 0.05 0.27 0.43 0.24",
            "59 1,2,3,4,5,6 0.11 56 52",
            "0.14 0.01 0.11 0.01 0.02 0",
        ),
    },
)
STOCKS = Study(
    n_variables=73,
    options={"max_factors": 20, "max_spurious": 4, "sparsity": sbfa.SparsityPrior(a0=0.05, b0=0.1)},
    bins={"r ≤ 9": 0, "10": 10, "11": 11, "12": 12, "13": 13, "14": 14, "≥ 15": 15},
    priors={
        "b = 1e-5": Prior(
            fractional(1e-5),
            "0 0 0 0.98 0.02 0 0 0.08",
            "0 0 0 0.88 0.12 0.01 0",
            "- 1,2,3,4,5,6,7,14,15,19,25,26 0.19 - -",
        ),
        "b_N": Prior(
            fractional("n"),
            "0 0 0 0.70 0.27 0.02 0 0.11",
            "0 0 0 0.30 0.45 0.22 0.03",
            "- 1,2,3,4,5,6,7,8,9,14,15,26 0.10 - 156",
        ),
        "b = 1e-4": Prior(
            fractional(1e-4),
            "0 0 0 0.56 0.35 0.09 0 0.09",
            "0 0 0 0.21 0.52 0.23 0.04",
            "- 1,2,3,4,5,6,7,8,9,14,15,26 0.10 - -",
        ),
    },
)
# Not in the paper, whose Gaussian slab also comes with another prior for the variances.
SLABS = RATES._replace(
    priors={
        "Gaussian, variance 1": Prior({"slab": sbfa.GaussianSlab(1)}),
        "Gaussian, variance 22": Prior({"slab": sbfa.GaussianSlab(22)}),
        "Hierarchical": Prior({"slab": sbfa.HierarchicalSlab()}),
    }
)
STUDIES = {"rates": RATES, "slabs": SLABS, "stocks": STOCKS}


def shares(values: Iterable[float]) -> list[str]:
    return ["0" if value < 0.005 else f"{value:.2f}" for value in values]


def our_cells(fit: sbfa.Posterior, study: Study) -> dict[str, list[str]]:
    def binned(probabilities: pd.Series) -> list[str]:
        return shares(np.add.reduceat(probabilities.to_numpy(), list(study.bins.values())))

    solution, irrelevance = fit.solution(by="leaders"), fit.irrelevance
    return {
        "screened": [*binned(fit.n_factors_probability), f"{fit.identified_share:#.2g}"],
        "unscreened": binned(fit.n_factors_probability_unscreened),
        "models": [
            f"{fit.model_size:.1f}",
            ",".join(str(irrelevance.index.get_loc(name) + 1) for name in solution.leaders),
            f"{solution.share:#.2g}",
            str(fit.highest_probability_model.sum().sum()),
            str(solution.median_model.sum().sum()),
        ],
        "unrelated": shares(irrelevance.iloc[[row - 1 for row in study.unrelated]]),
        "chains": [
            f"{fit.modes['chains'].map(len).iloc[0]} of {len(fit.trace['identified'])}",
            f"{fit.diagnostics['rhat'].max():.2f}",
            "yes" if fit.converged else "no",
            *(f"{fit.acceptance[move]:.2f}" for move in ("split", "merge")),
        ],
    }


def print_table(headings: list[str], rows: list[list[str]]) -> None:
    first, *others = ("| " + " | ".join(row) + " |" for row in (headings, *rows))
    print(first, "|---" * len(headings) + "|", *others, sep="\n", end="\n\n")


def print_tables(study: Study, results: dict[str, dict[str, list[str]]], names: pd.Index) -> None:
    headings = {
        "screened": [*study.bins, "Identified"],
        "unscreened": [*study.bins],
        "models": ["Mean size", "Leaders", "Their share", "Size of HPM", "Size of MPM"],
        "unrelated": [names[row - 1] for row in study.unrelated],
    }
    for table, columns in headings.items():
        rows = []
        for name, cells in results.items():
            rows.append([name, "sbfa", *cells[table]])
            if printed := getattr(study.priors[name], table):
                rows.append(["", "paper", *printed.split()])
        if columns:
            print_table(["Prior", "Source", *columns], rows)
    print_table(
        ["Prior", "Chains used", "Largest R-hat", "Converged", "Splits taken", "Merges taken"],
        [[name, *cells["chains"]] for name, cells in results.items()],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    parser.add_argument("--study", choices=STUDIES, default="rates")
    parser.add_argument("--first", type=int, metavar="N", help="only the study's first N priors")
    parser.add_argument("--draws", type=int, default=100_000)
    parser.add_argument("--warmup", type=int, default=50_000)
    parser.add_argument("--chains", type=int, default=4)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    run_options = vars(parser.parse_args())
    study, n_priors = STUDIES[run_options.pop("study")], run_options.pop("first")
    returns = pd.read_csv(run_options.pop("file"), index_col=0).iloc[:, : study.n_variables]

    results = {}
    for name, prior in list(study.priors.items())[:n_priors]:
        sampler = sbfa.Sampler.paper(returns, **study.options, **prior.options)
        results[name] = our_cells(sampler.run(**run_options), study)
    print_tables(study, results, returns.columns)


if __name__ == "__main__":
    main()
