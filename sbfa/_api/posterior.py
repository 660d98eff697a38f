"""The result of a run: its estimates, and the ways to present, save and extend them."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from sbfa._api.extending import extend
from sbfa._api.level import Level
from sbfa._output.datatree import to_datatree
from sbfa._output.report import write_report
from sbfa._output.summary import summarise
from sbfa._output.summary.layout import Summary
from sbfa._output.tables import LoadingsTable
from sbfa._results import Estimates
from sbfa._results.convergence.verdict import LastVerdict, assess
from sbfa._results.key import checked_count, checked_key, key_groups
from sbfa._results.naming import Renaming, lost_names_message
from sbfa._results.tables import factor_labels
from sbfa._sampling.run import Run
from sbfa._storage.files import read_run, write_run
from sbfa._support.errors import ConvergenceWarning, DataWarning, warn
from sbfa._support.interrupts import raising_afterwards, returning_on_interrupt
from sbfa._support.types import FilePath

if TYPE_CHECKING:
    from xarray import DataTree


class Posterior(Estimates):
    """What `Sampler.run` returns. Start with `summary()`.

    Estimates use the draws that pass the counting rule. Where the chains sit in different
    `modes`, they use the best mode's chains only. Tables are copies, and yours to edit.
    """

    _kind_of_level = Level

    def __init__(self, run: Run) -> None:
        super().__init__(run.sample())
        self._run = run

    @classmethod
    def _from_running(cls, running: Callable[[], Run], judge: LastVerdict) -> "Posterior":
        """The fit that `running` draws, with its warnings. Ctrl-C never costs it once it exists."""
        with returning_on_interrupt() as interrupt:
            fit = cls(running())
            if verdict := judge.on(fit._sample):
                fit._convergence = verdict
            try:
                with nullcontext() if interrupt.pressed else interrupt.allowed():
                    fit._warn()
                    if lost := fit._lost_names:
                        warn(lost_names_message(lost), DataWarning)
            except (KeyboardInterrupt, MemoryError) as error:
                cause = (
                    "ran out of memory" if isinstance(error, MemoryError) else "were interrupted"
                )
                warn(
                    f"The diagnostics {cause}. The draws are kept, but unchecked: see "
                    "fit.summary().",
                    ConvergenceWarning,
                )
        return fit

    def __reduce__(self) -> tuple[type["Posterior"], tuple[Run]]:
        return type(self), (self._run,)

    def __repr__(self) -> str:
        sample = self._sample
        answer = "no identified draw"
        if sample.draws.identified.any():
            count, chances = self._narrow.n_factors, self._narrow.n_factors_probability
            chance = f" (probability {chances[count]:.2f})"
            answer = f"n_factors={count}{chance * self._narrow_convergence.count_is_settled}"
            if self._has_chosen_level:
                answer = f"n_factors={self.n_factors}"
            elif self.broad.n_factors != count:
                answer = f"broad.n_factors={self.broad.n_factors}, {answer}"
        return (
            f"<sbfa.Posterior: {answer}, {sample.data.n_variables} variables, "
            f"{sample.n_chains} x {len(sample.draws) // sample.n_chains} draws, "
            f"{'converged' if self.converged else 'not converged'}"
            f"{f', {sample.ending}' * sample.interrupted}>"
        )

    @property
    def broad(self) -> Level:
        """The level to read first, which the summary and the report are about.

        It has the most probable number of broad factors, or the count or key that `explore` was
        given. For uncorrelated factors it is the factors themselves.
        """
        return cast(Level, super().broad)

    def level(self, n_factors: int | None = None, *, key: Any = None) -> Level:
        """The level with `n_factors` factors, or turned towards a `key`. It needs no further run.

        `key` gives each variable's scale, as in {"A1": "Agreeableness", ...}, or each scale's
        variables. It may be a Series, or a table of variables and scales, and may leave variables
        out. The factors take the scales' names, and `key_check` says which variables hold. With
        neither argument it is `broad`.
        """
        data = self._sample.data
        if n_factors is None and key is None:
            return self.broad
        if key is None:
            return cast(Level, self._level(checked_count(n_factors, data), ()))
        key = checked_key(key, data.variables, n_factors)
        return cast(Level, self._level(len(key_groups(key)[1]), key))

    def summary(self) -> Summary:
        """The answer on one screen. Print it, or leave it at the end of a notebook cell."""
        return summarise(self)

    def report(self, path: FilePath) -> None:
        """Write one HTML file with the answer, plots, tables, diagnostics and settings.

        It also has the residual check (up to 500 variables), the call that repeats the run and a
        paragraph for a methods section. It has no scripts and loads nothing. Writing it needs the
        `plot` extra.
        """
        write_report(self, self._run, path)

    def with_factor_names(
        self, names: Mapping[str, str] | Iterable[str], *, reverse: str | Iterable[str] = ()
    ) -> "Posterior":
        """This fit with named factors: a name for each, or a dict such as {"F1": "verbal"}.

        A list names the factors of `loadings`, or those of `broad` if it has their number. A dict
        may name both. The factors in `reverse` change sign, so that a high score can mean what the
        name says.
        """
        narrow, broad = self._solution._on("implied").loadings, self.broad
        sets = self._answer._solution._factors, narrow.columns, broad._solution._factors
        renaming = Renaming.of(names, reverse, *sets)
        named = renaming.applied(narrow, factor_labels(narrow.shape[1]))
        above = None if broad._is_narrow else broad._renamed(renaming)
        return Posterior(self._run.with_names(replace(named, broad=above)))

    def loadings_table(
        self, *, prob: float | None = 0.9, cutoff: float | None = None, digits: int = 2
    ) -> LoadingsTable:
        """The standardised loadings for a paper, as Word, LaTeX, Markdown or a spreadsheet.

        `prob` is that of the intervals, or None for none. A loading is blank where it is more
        likely zero than not, or with a `cutoff`, where it is smaller than that. These are the
        factors of `loadings`; `broad.loadings_table()` has those of the summary.
        """
        return LoadingsTable(self._read, prob, cutoff, digits)

    def to_datatree(self, draws: int | None = 1000) -> "DataTree":
        """An xarray DataTree for ArviZ, thinned to at most `draws` per chain (None keeps all).

        `posterior` has `n_factors`, `model_size`, `log_det`, `signal`, `n_pairs`, the model's
        further parameters by name, and by `feature` the `communalities` and the `variances` on the
        fitted scale. `sample_stats` has `identified` and `total_log_likelihood`, in the data's own
        units. Where the fit has its rows, `log_likelihood` and `observed_data` have `y` by
        `observation`.

        ArviZ needs equally many draws in each chain, so unidentified draws are kept, without
        reweighting. Loadings and factor correlations are left out, since their order and sign
        change between draws.
        """
        return to_datatree(self._sample, draws)

    def extend(
        self,
        draws: int | None = None,
        *,
        jobs: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
        checkpoint: FilePath | None = None,
        time_limit: float | None = None,
    ) -> "Posterior":
        """A longer run: each chain continues for `draws` more sweeps. This one is unchanged.

        Without `draws`, an interrupted run continues as it was planned.
        """
        judge = LastVerdict(assess)
        return Posterior._from_running(
            lambda: extend(
                self._run,
                draws,
                judge=judge,
                jobs=jobs,
                executor=executor,
                progress=progress,
                checkpoint=checkpoint,
                time_limit=time_limit,
            ),
            judge,
        )

    def save(self, path: FilePath) -> None:
        """Write the run to one file, which `sbfa.load` reads."""
        with raising_afterwards():
            write_run(self._run, path)


def load(path: FilePath) -> Posterior:
    """Read a run written by `Posterior.save`, or a checkpoint."""
    return Posterior(read_run(path))
