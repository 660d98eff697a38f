"""What the table of loadings holds, whatever its format."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbfa._output.summary.factors import blank_rule, loading_kind
from sbfa._output.summary.measures import fit_sentence, pairs_sentence
from sbfa._output.summary.names import printable
from sbfa._results import Factors
from sbfa._support.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class Content:
    """Arrays by variable are in the table's order: by main factor, the largest loading first."""

    variables: pd.Index
    texts: list[str] | None
    main: Integers
    """The position of each variable's main factor, or -1."""
    loadings: Floats
    """NaN where blank, as are the bounds."""
    bounds: tuple[Floats, ...]
    """Lower and upper, or none."""
    communalities: Floats
    factors: pd.DataFrame
    """By factor: explained_variance, and the columns of `Posterior.reliability`."""
    correlations: pd.DataFrame | None
    indices: pd.DataFrame
    digits: int
    note: str

    @staticmethod
    def of(factors: Factors, prob: float | None, cutoff: float | None, digits: int) -> "Content":
        fit, solution = factors._fit, factors._solution._on("implied")
        data, loadings, main = fit._sample.data, solution.loadings.to_numpy(), solution._main
        shown = solution.median_model.to_numpy() if cutoff is None else abs(loadings) >= cutoff
        sizes = (abs(loadings) * (main[:, None] == np.arange(solution.n_factors))).sum(axis=1)
        order = np.lexsort((-sizes, main, main < 0))
        tables = (solution.loadings, *(solution.interval(prob) if prob else ()))
        means, *bounds = (np.where(shown, table, np.nan)[order] for table in tables)
        estimates = "Posterior means of standardised" if solution._is_sparse else "Standardised"
        intervals = f", with {100 * prob:g}% credible intervals" if prob else ""
        blank = blank_rule(solution) if cutoff is None else f"below {cutoff:g} in size"
        sentences = [
            f"N = {data.n_obs:,}.",
            f"{estimates} {loading_kind(solution)}s{intervals}.",
            f"Loadings are left out where they are {blank}." * (cutoff != 0),
            pairs_sentence(factors),
            fit_sentence(factors),
            "The chains had not converged." * (not fit.converged),
        ]
        return Content(
            variables=data.variables[order],
            texts=[_one_line(data.texts[row]) for row in order] if any(data.texts) else None,
            main=main[order],
            loadings=means,
            bounds=tuple(bounds),
            communalities=solution.communalities.to_numpy().sum(axis=1)[order],
            factors=pd.concat([solution.explained_variance, factors.reliability], axis=1),
            correlations=solution.factor_correlations if solution._is_oblique else None,
            indices=pd.concat([factors.fit_indices, factors.fit_intervals(prob or 0.9)], axis=1),
            digits=digits,
            note=" ".join(filter(None, sentences)),
        )

    def frame(self) -> pd.DataFrame:
        endings = ("", " lower", " upper")[: 1 + len(self.bounds)]
        names = [f"{factor}{ending}" for factor in self.factors.index for ending in endings]
        cells = np.stack([self.loadings, *self.bounds], axis=2).reshape(len(self.main), len(names))
        values = np.column_stack([cells, self.communalities])
        frame = pd.DataFrame(values, self.variables.to_flat_index(), [*names, "communality"])
        if self.texts:
            frame.insert(0, "text", self.texts, allow_duplicates=True)
        return frame.rename_axis(index="variable")


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())
