"""What the table of loadings holds, whatever its format."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sbfa._output.summary.factors import loading_kind
from sbfa._output.summary.measures import fit_sentence, pairs_sentence
from sbfa._output.summary.names import printable
from sbfa._results import Estimates
from sbfa._results.scales import main_factors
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
    def of(fit: Estimates, prob: float | None, cutoff: float | None, digits: int) -> "Content":
        solution, data = fit.solution(scale="implied"), fit._sample.data
        loadings, main = solution.loadings.to_numpy(), main_factors(solution)
        shown = solution.median_model.to_numpy() if cutoff is None else abs(loadings) >= cutoff
        sizes = (abs(loadings) * (main[:, None] == np.arange(solution.n_factors))).sum(axis=1)
        order = np.lexsort((-sizes, main, main < 0))
        tables = (solution.loadings, *(solution.interval(prob) if prob else ()))
        means, *bounds = (np.where(shown, table, np.nan)[order] for table in tables)
        correlated = fit._sample.settings.correlated and solution.n_factors > 1
        intervals = f", with {100 * prob:g}% credible intervals" if prob else ""
        blank = "more likely zero than not" if cutoff is None else f"below {cutoff:g} in size"
        sentences = [
            f"N = {data.n_obs:,}.",
            f"Posterior means of standardised {loading_kind(solution)}s{intervals}.",
            f"Loadings that are {blank} are left out." * (cutoff != 0),
            pairs_sentence(fit),
            fit_sentence(fit),
            "The chains had not converged." * (not fit.converged),
        ]
        return Content(
            variables=data.variables[order],
            texts=[_one_line(data.texts[row]) for row in order] if any(data.texts) else None,
            main=main[order],
            loadings=means,
            bounds=tuple(bounds),
            communalities=solution.communalities.to_numpy().sum(axis=1)[order],
            factors=pd.concat([solution.explained_variance, fit.reliability], axis=1),
            correlations=solution.factor_correlations if correlated else None,
            indices=pd.concat([fit.fit_indices, fit.fit_intervals(prob or 0.9)], axis=1),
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
