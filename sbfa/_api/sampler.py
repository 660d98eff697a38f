"""The sampler: data and a model, ready to run."""

from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from sbfa._api.feasibility import can_spare_a_row, feasible
from sbfa._api.posterior import Posterior
from sbfa._data import PreparedData, prepare_as, prepare_covariance
from sbfa._data.covariance import stated_size
from sbfa._model.priors import (
    AdaptiveSlab,
    FractionalSlab,
    HeywoodPrior,
    Slab,
    SparsityPrior,
    VariancePrior,
    usual_sparsity,
)
from sbfa._model.settings import (
    Boost,
    LeaderRule,
    ModelError,
    Moves,
    Settings,
    Tempering,
    Tuning,
    resolve_max_factors,
)
from sbfa._results.convergence.verdict import LastVerdict, assess
from sbfa._sampling.run import Plan, Run, estimated_bytes
from sbfa._sampling.running.deadline import Deadline
from sbfa._sampling.running.driver import checked_count, drive
from sbfa._sampling.stages.schedule import begin
from sbfa._sampling.target import Target
from sbfa._storage.checkpoint import Checkpoint
from sbfa._storage.continuation import continued
from sbfa._support.blas import single_threaded_blas
from sbfa._support.checks import one_of, whole_number
from sbfa._support.interrupts import interruptible
from sbfa._support.memory import require_memory
from sbfa._support.types import FilePath
from sbfa._support.wording import counted

ABOUT_THE_ROWS = ("ordinal", "tails", "covariates", "lags", "drop_careless")
_MOST_SPURIOUS = 10**9  # the core counts columns in 32 bits


class Sampler:
    """Sparse Bayesian factor analysis of `data`, with an unknown number of factors.

    Parameters
    ----------
    data
        Observations in rows: an array, a data frame, a memory map, an iterator of chunks or a
        Dask collection. NaN marks a missing cell. It is never modified.
    pairs
        Whether two variables may be correlated beyond the factors, without making a factor.
        `FractionalSlab` has no pairs.
    correlated
        Whether the factors may be correlated.
    model_error
        None takes the model to be exact. "learn", or an RMSEA, lets misfit that is spread over the
        correlations lower the weight of the data. It needs more observations than variables.
    ordinal
        The names of the binary and ordinal variables, or "auto" for ordered categories, variables
        with two values, and those with up to 10 that are whole numbers.
    tails
        "t" gives each row a weight, so that wild rows do not make factors.
    covariates
        Names of columns of `data`, or a table with the same rows. The factors describe what they
        leave unexplained. Under model error, these three are fitted first, as an approximation.
    lags
        For rows in time order: the order of the autoregressions of the factors and the errors, or
        "auto". The loadings are then those of what the past leaves, which is fitted first.
    drop_careless
        Whether to drop the rows that give one answer throughout, repeat an earlier row or fail an
        attention check. Otherwise a warning names them.
    n_factors
        The number of factors, if it is known. The posterior is then that of the sparse loadings
        given this number, and `max_factors` equals it.
    max_factors
        The most factors. By default as many as the variables can identify, up to 50 and up to
        half the number of observations.
    max_spurious
        The most columns with a single loading. New factors grow from these.
    slab, sparsity, variances
        The priors on the nonzero loadings, on which are nonzero, and on the error variances.
        `sparsity` is Beta(2, 5) with the default slab, and otherwise `SparsityPrior()`.
    leader_rule
        "any-order" asks that the factors start in different rows, in some order of the variables,
        and "distinct" that they do in the given order. "glt-ts" is the paper's rule, which also
        keeps them away from the last rows.
    moves
        "paper" is the paper's sweep. "default" mixes faster, and has the same identified posterior.
    boost
        How the factors' scales are redrawn: "asis", "asis-leader", "mda" or None.
    standardize
        Whether to divide each variable by its standard deviation. The data are always centred.
    tempering
        Whether the default moves use parallel tempering. "auto" does if the chains are stuck.
    tuning
        The constants of the paper's moves.
    """

    def __init__(
        self,
        data: Any,
        *,
        pairs: bool = True,
        correlated: bool = False,
        model_error: ModelError = None,
        ordinal: Literal["auto"] | Iterable[Hashable] | None = None,
        tails: Literal["normal", "t"] = "normal",
        covariates: Any = None,
        lags: Literal["auto"] | int = 0,
        drop_careless: bool = False,
        n_factors: int | None = None,
        max_factors: int | None = None,
        max_spurious: int = 3,
        slab: Slab = AdaptiveSlab(),
        sparsity: SparsityPrior | None = None,
        variances: VariancePrior = HeywoodPrior(),
        leader_rule: LeaderRule = "any-order",
        moves: Moves = "default",
        boost: Boost = "asis",
        standardize: bool = True,
        tempering: Tempering = "auto",
        tuning: Tuning = Tuning(),
    ) -> None:
        self._data = _prepared(
            data,
            standardize,
            ordinal=ordinal,
            tails=tails,
            covariates=covariates,
            lags=lags,
            drop_careless=drop_careless,
        )
        checked_count("max_spurious", max_spurious, 1, most=_MOST_SPURIOUS)
        bounds = (self._data.n_variables, leader_rule, max_spurious)
        asked = Settings(
            resolve_max_factors(max_factors, *bounds, self._data.n_obs, n_factors),
            max_spurious,
            slab,
            usual_sparsity(slab) if sparsity is None else sparsity,
            variances,
            leader_rule,
            moves,
            boost,
            standardize,
            tempering,
            tuning,
            pairs=pairs,
            correlated=correlated,
            model_error=model_error,
            n_factors=n_factors,
            centring_costs_row=can_spare_a_row(self._data, slab),
        )
        self._settings = feasible(self._data, asked)

    @classmethod
    def from_covariance(cls, matrix: Any, n_obs: int | None = None, **options: Any) -> "Sampler":
        """From the covariance or correlation matrix of `n_obs` observations, or one triangle.

        `n_obs` may be left out if `read_table` found it in the file.
        """
        standardize = options.get("standardize", True)
        one_of("standardize", standardize, (True, False))
        with single_threaded_blas():
            data = prepare_covariance(matrix, n_obs, standardize=standardize)
        return cls(data, **options)

    @classmethod
    def paper(cls, data: Any, **options: Any) -> "Sampler":
        """With the paper's fractional slab, leader rule and moves, unless `options` differ."""
        of_rows = {name: options.pop(name) for name in ABOUT_THE_ROWS if name in options}
        data = _prepared(data, options.get("standardize", True), **of_rows)
        defaults: dict[str, Any] = {
            "slab": FractionalSlab(),
            "leader_rule": "glt-ts",
            "moves": "paper",
            "pairs": False,
            # Three spurious columns would leave fewer than six variables no room for a factor.
            "max_spurious": min(3, max(data.n_variables - 3, 1)),
        }
        sampler = cls(data, **defaults | options)
        sampler._settings = replace(sampler._settings, centring_costs_row=False)
        return sampler

    @property
    def max_factors(self) -> int:
        """The limit on the number of factors that is in force."""
        return self._settings.max_factors

    def __repr__(self) -> str:
        return (
            f"<sbfa.Sampler: {self._data.n_obs} observations of {self._data.n_variables} "
            f"variables, at most {counted(self.max_factors, 'factor')}>"
        )

    def run(
        self,
        draws: int | None = None,
        warmup: int | None = None,
        *,
        chains: int = 4,
        thin: int | None = None,
        seed: int | None = None,
        jobs: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
        checkpoint: FilePath | None = None,
        time_limit: float | None = None,
    ) -> Posterior:
        """Draw from the posterior. Ctrl-C returns the draws so far, with a warning.

        Parameters
        ----------
        draws, warmup
            Sweeps per chain, after and during warm-up. By default the run goes on until the
            chains agree, or warns once it has spent a few minutes of processor time.
        chains
            Independent chains, from different starts.
        thin
            Store every `thin`-th sweep. By default, as many as fit in about 75 MB.
        seed
            One seed gives the same draws, whatever `jobs` or `executor` is.
        jobs, executor
            The number of threads (by default one for each core), or else any
            `concurrent.futures` executor or Dask client.
        progress
            Whether to show a progress bar. By default, on a terminal or in a notebook.
        checkpoint
            A file that the run is saved to as it goes. If it exists, the run resumes from it.
        time_limit
            Seconds on the clock, after which the draws so far are returned, with a warning. If
            warm-up would take all of them, it is cut short. `extend()` goes on as planned.
        """
        deadline = Deadline(time_limit)
        keeper = None if checkpoint is None else Checkpoint.of(checkpoint)
        saved = keeper.read_if_any() if keeper else None
        if saved and seed is None:
            seed = saved.plan.seed
        plan = _plan(draws, warmup, chains, thin, seed)
        require_memory(
            estimated_bytes(self._data, self._settings, plan),
            "This run",
            "Raise thin or leave it unset, or lower chains or max_factors.",
        )

        def start() -> Run:
            with single_threaded_blas():
                run = begin(self._data, Target.of(self._data, self._settings), plan)
                return continued(saved, run, keeper.path) if keeper and saved else run

        return _finish(
            start, jobs=jobs, executor=executor, progress=progress, keeper=keeper, deadline=deadline
        )


def resume(
    path: FilePath,
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    time_limit: float | None = None,
) -> Posterior:
    """Carry the run in a checkpoint to its planned end, and keep saving it there.

    The draws are those of an uninterrupted run. A run that has finished is returned as it is.
    `jobs`, `executor`, `progress` and `time_limit` are as in `Sampler.run`.
    """
    deadline, keeper = Deadline(time_limit), Checkpoint.of(path)
    return _finish(
        keeper.read,
        jobs=jobs,
        executor=executor,
        progress=progress,
        keeper=keeper,
        deadline=deadline,
    )


def _finish(start: Callable[[], Run], **options: Any) -> Posterior:
    judge = LastVerdict(assess)

    def running() -> Run:
        with interruptible():
            run = start()
        return drive(run, judge=judge, **options)

    return Posterior._from_running(running, judge)


def _prepared(data: Any, standardize: bool, **of_rows: Any) -> PreparedData:
    one_of("standardize", standardize, (True, False))
    with single_threaded_blas():
        if stated_size(data) is not None:
            data = prepare_covariance(data, None, standardize=standardize)
            of_rows = {"lags": of_rows.get("lags", 0)}
        return prepare_as(data, standardize=standardize, **of_rows)


def _plan(
    draws: int | None, warmup: int | None, chains: int, thin: int | None, seed: int | None
) -> Plan:
    def optional(name: str, value: int | None, minimum: int) -> int | None:
        return None if value is None else checked_count(name, value, minimum)

    if seed is None:
        seed = int(np.random.default_rng().integers(2**32))
    plan = Plan(
        optional("draws", draws, 1),
        optional("warmup", warmup, 0),
        checked_count("chains", chains, 1),
        optional("thin", thin, 1),
        whole_number("seed", seed, 0),
    )
    if plan.draws and plan.thin and plan.thin > plan.draws:
        raise ValueError(f"thin={thin} would store none of the {draws} draws. Lower it.")
    return plan
