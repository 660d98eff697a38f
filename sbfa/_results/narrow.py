"""The narrow factors: those of the draws themselves."""

from functools import cached_property

import numpy as np
import pandas as pd

from sbfa._results import averages, concerns, patterns
from sbfa._results.diagnostics import Diagnostics
from sbfa._results.solution import Solution, solve_by_leaders, solve_by_matching
from sbfa._results.tables import by_count
from sbfa._support.errors import ConvergenceWarning, SamplingError, warn
from sbfa._support.types import Floats, Integers

_LEAST_EFFECTIVE_WEIGHTS = 100


class Narrow:
    """It uses the best mode's chains. Figures by variable rest on draws with any count."""

    def __init__(self, fit: Diagnostics) -> None:
        self._fit = fit
        self._solutions: dict[tuple[int | None, str, int], Solution] = {}

    @property
    def n_factors(self) -> int:
        return int(self.n_factors_probability.to_numpy().argmax())

    @property
    def n_factors_probability(self) -> pd.Series:
        counts = self._count_columns(self._fit._best.draws.n_columns[self.identified])
        return counts / len(self.identified)

    def unscreened_probability(self) -> pd.Series:
        weights = averages.unscreened_weights(self._fit._best)
        effective = 1 / (weights**2).sum()
        if effective < min(_LEAST_EFFECTIVE_WEIGHTS, len(weights) / 2):
            warn(
                f"The unscreened probabilities rest on about {effective:.0f} draws, since this run "
                "avoided unidentified ones. Run with moves='paper' to estimate them.",
                ConvergenceWarning,
            )
        return self._count_columns(self._fit._best.draws.n_columns, weights)

    @property
    def model_size(self) -> float:
        return float(self._fit._best.draws.model_size[self.identified].mean())

    @cached_property
    def identified(self) -> Integers:
        """Positions among the best mode's draws."""
        best = self._fit._best
        if not best.draws.identified.any():
            raise SamplingError(concerns.no_identified_draw(best))
        return np.flatnonzero(best.draws.identified)

    @cached_property
    def means(self) -> averages.VariableMeans:
        return averages.variable_means(self._fit._best.draws, self.identified)

    @cached_property
    def model_visits(self) -> patterns.Visits:
        return patterns.count_models(self._fit._best.draws, self.identified)

    @cached_property
    def leader_visits(self) -> patterns.Visits:
        return patterns.count_leader_sets(self._fit._best.draws, self.identified)

    def solution(
        self, n_factors: int | None = None, by: str = "matching", mode: int = 0
    ) -> Solution:
        if (key := (n_factors, by, mode)) not in self._solutions:
            self._solutions[key] = self._solve(*key)
        return self._solutions[key]

    def _count_columns(self, n_columns: Integers, weights: Floats | None = None) -> pd.Series:
        most = self._fit._sample.settings.max_factors
        return by_count(np.bincount(n_columns, weights, most + 1))

    def _solve(self, n_factors: int | None, by: str, mode: int) -> Solution:
        sample, positions = self._fit._sample, self._fit._positions(mode)
        draws = sample.draws
        used = identified = positions[draws.identified[positions]]
        if len(identified) == 0:
            raise SamplingError(concerns.no_identified_draw(sample))
        counts = np.bincount(draws.n_columns[identified])
        if n_factors is None and by == "matching":
            return self.solution(int(counts.argmax()), mode=mode)
        if n_factors is not None:
            used = identified[draws.n_columns[identified] == n_factors]
        if len(used) == 0:
            raise ValueError(
                f"No identified draw has n_factors={n_factors}. "
                f"Choose from {', '.join(map(str, np.flatnonzero(counts)))}, or use "
                f"fit.level({n_factors})."
            )
        if by == "leaders":
            used = patterns.count_leader_sets(draws, used).most_visited
        solve = solve_by_leaders if by == "leaders" else solve_by_matching
        return solve(sample, used, len(used) / len(identified))
