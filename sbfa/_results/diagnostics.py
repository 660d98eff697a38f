"""How the chains behaved."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from sbfa._model.draws.mixing import tail_ess
from sbfa._model.draws.sample import Sample
from sbfa._results import concerns
from sbfa._results.convergence.verdict import Convergence, assess, assess_narrow, judged_traces
from sbfa._results.convergence.wide import Reliance, compare_wide
from sbfa._results.tables import cached_table
from sbfa._support.errors import ConvergenceWarning, warn
from sbfa._support.types import Integers


class Diagnostics:
    """The part of `Posterior` that says whether to trust the run. It uses all chains."""

    _sample: Sample
    _has_warned_of_narrow = False

    @property
    def trace(self) -> dict[str, np.ndarray]:
        """(chain, draw) arrays over all stored draws.

        Here `n_factors` counts nonzero columns, which are factors only where `identified`.
        `model_size` counts nonzero loadings, `log_det` is that of the implied covariance,
        `log_likelihood` is on the fitted scale, and `signal` is the factors' variance in units of
        the errors'. Further single parameters follow, such as `model_error` and `effective_rows`.
        """
        draws = self._sample.draws
        flat = {
            "n_factors": draws.n_columns,
            "model_size": draws.model_size,
            "log_det": draws.log_det,
            "log_likelihood": draws.log_likelihood,
            "signal": draws.signal,
            "identified": draws.identified,
        } | draws.single_parameters
        shape = (self._sample.n_chains, len(draws) // self._sample.n_chains)
        return {name: values.reshape(shape).copy() for name, values in flat.items()}

    @property
    def identified_share(self) -> float:
        """The share of the stored draws that pass the counting rule."""
        return float(self._sample.draws.identified.mean())

    @cached_table
    def diagnostics(self) -> pd.DataFrame:
        """R-hat, effective draws, and stored draws per effective draw, by quantity."""
        mixing, traces = self._narrow_convergence.mixing, judged_traces(self._sample)
        rows = [(*mixing[name], tail_ess(trace)) for name, trace in traces.items()]
        table = pd.DataFrame(rows, list(traces), ["rhat", "ess_bulk", "ess_tail"])
        return table.assign(inefficiency=len(self._sample.draws) / table["ess_bulk"])

    @property
    def converged(self) -> bool:
        """Whether the chains mixed well and agree on what the summary reports.

        After `explore` that is the level of `broad`, unless it was run with `until="narrow"`.
        For wide data it may cover the covariance and the leading factors only, as the summary says.
        """
        return self._convergence.converged

    @cached_table
    def acceptance(self) -> pd.Series:
        """The share of proposals accepted after warm-up, for each move that was tried."""
        moves = self._sample.moves.items()
        rates = {move: accepted / proposed for move, (accepted, proposed) in moves if proposed}
        return pd.Series(rates, dtype=float, name="acceptance").rename_axis("move")

    @cached_table
    def modes(self) -> pd.DataFrame:
        """A row for each group of chains that sits in its own mode, the best first."""
        draws, rows = self._sample.draws, []
        for mode, chains in enumerate(self._narrow_convergence.modes):
            used = self._positions(mode)
            if draws.identified[used].any():
                used = used[draws.identified[used]]
            n_factors = int(np.bincount(draws.n_columns[used]).argmax())
            means = (draws.model_size[used].mean(), draws.log_likelihood[used].mean())
            rows.append((chains, n_factors, *means))
        columns = ["chains", "n_factors", "model_size", "log_likelihood"]
        return pd.DataFrame(rows, columns=columns).rename_axis("mode")

    @cached_property
    def _best(self) -> Sample:
        """The chains of the best mode: nearly always all of them."""
        chains = self._narrow_convergence.modes[0]
        if len(chains) == self._sample.n_chains:
            return self._sample
        draws = self._sample.draws.take(self._positions(0))
        return replace(self._sample, draws=draws, n_chains=len(chains))

    @property
    def _judged(self) -> Sample:
        """The chains that the verdict is about: all of them, where that is about a level."""
        return self._sample if self._convergence.levels else self._best

    @property
    def _judged_count(self) -> int:
        """Their commonest number of narrow factors."""
        draws = self._judged.draws
        return int(np.bincount(draws.n_columns[draws.identified_or_all]).argmax())

    @cached_property
    def _convergence(self) -> Convergence:
        return assess(self._sample)

    @cached_property
    def _narrow_convergence(self) -> Convergence:
        verdict = self._convergence
        return verdict if verdict.levels is None else assess_narrow(self._sample)

    @property
    def _narrow_caveat(self) -> str:
        """To stand beside the narrow factors, where only the level has converged."""
        if self.converged and not self._narrow_convergence.converged:
            return concerns.NARROW_UNSETTLED
        return ""

    def _warn_of_narrow(self) -> None:
        """Call where a user reads a narrow estimate. It warns once."""
        if not self._has_warned_of_narrow and self._narrow_caveat:
            self._has_warned_of_narrow = True
            warn(self._narrow_caveat, ConvergenceWarning)

    @cached_property
    def _partial_agreement(self) -> Reliance | None:
        """Of wide data that converge in part, or of a run that has given up."""
        if self.converged:
            return self._convergence.reliance
        is_narrow = self._convergence.levels is None
        if not (is_narrow and self._sample.ended_by_itself and self._sample.draws.identified.any()):
            return None
        return self._convergence.reliance or compare_wide(self._sample)

    @cached_property
    def _warnings(self) -> list[str]:
        return concerns.warnings_about(self._sample, self._convergence)

    def _warn(self) -> None:
        for message in self._warnings:
            warn(message, ConvergenceWarning)

    def _positions(self, mode: int) -> Integers:
        """Of the draws of one mode's chains."""
        modes = self._narrow_convergence.modes
        if mode >= len(modes):
            raise ValueError(f"mode must be a row of fit.modes, below {len(modes)}, not {mode}.")
        by_chain = np.arange(len(self._sample.draws)).reshape(self._sample.n_chains, -1)
        return by_chain[list(modes[mode])].ravel()
