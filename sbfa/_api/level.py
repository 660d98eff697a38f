"""A level, and the ways to present it."""

from collections.abc import Iterable, Mapping
from typing import Any

from sbfa._output.summary import summarise
from sbfa._output.summary.layout import Summary
from sbfa._output.tables import LoadingsTable
from sbfa._results import LevelEstimates
from sbfa._results.naming import Renaming


class Level(LevelEstimates):
    """A whole result with one number of factors. See `Posterior.broad` and `Posterior.level`.

    Its factors are fitted to the observed correlations, near groups of variables that belong
    together, so no loading is exactly zero. They are named B1, B2 and so on, or by the key. Where
    each is one narrow factor it keeps that one's name, and under an exact model its estimates too.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        # A level of an earlier version has probabilities that today's rule would not give.
        known = {"_cached_n_factors_probability": self.n_factors_probability}
        return type(self), (self._fit, self._count, self._key, self._names), known

    def summary(self) -> Summary:
        """This level on one screen. Print it, or leave it at the end of a notebook cell."""
        return summarise(self._fit, self)

    def loadings_table(
        self, *, prob: float | None = 0.9, cutoff: float | None = None, digits: int = 2
    ) -> LoadingsTable:
        """The standardised loadings for a paper, as Word, LaTeX, Markdown or a spreadsheet.

        `prob` is that of the intervals, or None for none. Loadings smaller than `cutoff` are
        blank. By default those are blank that the summary leaves out.
        """
        return LoadingsTable(self, prob, cutoff, digits)

    def with_factor_names(
        self, names: Mapping[str, str] | Iterable[str], *, reverse: str | Iterable[str] = ()
    ) -> "Level":
        """This level with named factors: a name for each, or a dict such as {"B1": "verbal"}.

        The factors in `reverse` change sign. Only `Posterior.with_factor_names` gives names that
        are saved with the fit.
        """
        renaming = Renaming.of(names, reverse, self._solution._factors)
        return Level(self._fit, self._count, self._key, self._renamed(renaming))
