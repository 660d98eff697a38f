"""A run at any moment of its life, as plain data that can be saved and taken up again."""

from dataclasses import dataclass, replace

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._model.draws import Draws
from sbfa._model.draws.sample import FactorNames, Sample, Stop
from sbfa._model.priors import FractionalSlab
from sbfa._model.settings import Settings
from sbfa._sampling.chains import ChainState, Stage, add_tallies
from sbfa._sampling.observations import needs_completion
from sbfa._sampling.search.jumps import Search
from sbfa._support.errors import SamplingError

# A saved run is checked against the thinning that these give, so they belong to the file format.
_STORED_BYTES = 75e6
_DRAW_BYTES_PER_VARIABLE = 8 + 3 * 12  # a variance, and about three loadings with their rows
_COPIES_IN_COMPLETION = 8
_MOST_STORED = 25_000
_LEAST_STORED = 100
_MOST_STORED_IN_WARMUP = 500


@dataclass(frozen=True)
class Plan:
    """The arguments of `Sampler.run` that the draws depend on. None means chosen automatically."""

    draws: int | None
    warmup: int | None
    chains: int
    thin: int | None
    seed: int


@dataclass(frozen=True, eq=False)
class Record:
    """One chain's draws in the current stage: those whose sweep number `thin` divides."""

    parts: tuple[Draws, ...] = ()
    thin: int = 1

    def parts_at(self, thin: int, sweeps: int) -> tuple[Draws, ...]:
        """At a multiple of the stored thinning, up to a sweep. Copied only if some are left out."""
        step = thin // self.thin
        if not self.parts or (step == 1 and sweeps // thin == sum(map(len, self.parts))):
            return self.parts
        return (Draws.concatenate(self.parts).take(np.arange(step - 1, sweeps // self.thin, step)),)

    def thinned(self, thin: int, sweeps: int) -> "Record":
        return self if thin == self.thin else Record(self.parts_at(thin, sweeps), thin)


@dataclass(frozen=True, eq=False)
class Run:
    data: PreparedData
    settings: Settings
    plan: Plan
    stage: Stage
    upcoming: tuple[Stage, ...]
    """Each takes over the weight and the ladder that the stage before it has tuned."""
    chains: tuple[ChainState, ...]
    records: tuple[Record, ...]
    warmup: int = 0
    """Sweeps per chain in the stages before this one."""
    work: float = 0.0
    """Their estimated cost, in seconds on a reference processor."""
    finished: bool = False
    search: Search | None = None
    """Where the chains stood before their jumps, while the stage is a search."""
    was_automatic: bool = False
    """Whether `plan.draws` is not an argument, but where an automatic run was extended from."""
    stopped_by: Stop | None = None
    rushed: bool = False
    """Whether a time limit cut warm-up short."""
    resumes_from: "Run | None" = None
    """Where the chains really stand, if these draws only stand in for those still to come."""
    factor_names: FactorNames | None = None

    @property
    def can_temper(self) -> bool:
        return can_temper(self.data, self.settings)

    @property
    def sweeps(self) -> int:
        """Those of this stage that every chain has made."""
        return min(chain.position for chain in self.chains)

    @property
    def has_draws(self) -> bool:
        return self.stage.kind == "sample" and self.sweeps >= self._common_thin()

    @property
    def most_stored(self) -> int:
        """Draws per chain, where the thinning is automatic."""
        most = _most_stored(self.data, self.plan)
        return most if self.stage.kind == "sample" else min(most, _MOST_STORED_IN_WARMUP)

    def thin_at(self, position: int) -> int | None:
        """Automatic thinning doubles as a chain grows, so a stopped run has draws to show."""
        if self.stage.kind in ("confirm", "burn"):
            return None
        if self.stage.kind == "sample" and self.plan.thin:
            return self.plan.thin
        return 1 << (max(position - 1, 0) // self.most_stored).bit_length()

    def with_progress(self, chain: int, state: ChainState, draws: Draws | None) -> "Run":
        chains, records = list(self.chains), list(self.records)
        if thin := self.thin_at(state.position):
            record = records[chain].thinned(thin, chains[chain].position)
            records[chain] = record if draws is None else Record((*record.parts, draws), thin)
        chains[chain] = state
        return replace(self, chains=tuple(chains), records=tuple(records))

    def with_names(self, names: FactorNames | None) -> "Run":
        resumes_from = self.resumes_from and self.resumes_from.with_names(names)
        return replace(self, factor_names=names, resumes_from=resumes_from)

    def sample(self) -> Sample:
        if not self.has_draws:
            raise SamplingError(
                "This run has no draws yet: it stopped during warm-up. "
                "Continue it with sbfa.resume(path) or `sbfa resume`."
            )
        return self.stage_sample()

    def stage_sample(self) -> Sample:
        """The current stage's draws, warm-up or not."""
        thin, sweeps = self._common_thin(), self.sweeps
        parts = [part for record in self.records for part in record.parts_at(thin, sweeps)]
        return Sample(
            data=self.data,
            settings=self.settings,
            draws=Draws.concatenate(parts),
            n_chains=self.plan.chains,
            seed=self.plan.seed,
            warmup=self.warmup,
            sweeps=sweeps,
            thin=thin,
            short_weight=self.stage.short_weight,
            ladder=(1.0, *(rung / self.stage.ladder[0] for rung in self.stage.ladder[1:])),
            can_temper=self.can_temper,
            round_trips=sum(chain.round_trips for chain in self.chains),
            moves=self._moves(),
            interrupted=not self.finished,
            stopped_by=self.stopped_by,
            rushed=self.rushed,
            factor_names=self.factor_names,
            ended_by_itself=self.finished and self.plan.draws is None and self.plan.chains > 1,
            two_loading_weight=self.stage.doublet_weight,
        )

    def _common_thin(self) -> int:
        return max(record.thin for record in self.records)

    def _moves(self) -> dict[str, tuple[int, int]]:
        moves = add_tallies(*(chain.moves for chain in self.chains))
        if n_pairs := len(self.stage.ladder) - 1:
            # Each pair tries every second sweep.
            accepted = sum(chain.swap_chances.sum() for chain in self.chains) / 2
            proposed = n_pairs * sum(chain.position for chain in self.chains) / 2
            moves["swap"] = (round(accepted), round(proposed))
        return moves


def can_temper(data: PreparedData, settings: Settings) -> bool:
    """Swaps need the likelihood with the factors and all latent values integrated out."""
    return (
        settings.moves == "default"
        and not isinstance(settings.slab, FractionalSlab)
        and settings.model_error is None
        and not data.ordinal
        and data.n_obs >= 20
    )


def estimated_bytes(data: PreparedData, settings: Settings, plan: Plan) -> int:
    stored = plan.draws // plan.thin if plan.draws and plan.thin else _most_stored(data, plan)
    n_rows = len(data.root) + len(data.incomplete)
    if needs_completion(data, settings):
        n_rows = _COPIES_IN_COMPLETION * (data.n_obs if data.ordinal or data.tails else n_rows)
    state = 8 * (
        data.n_variables * (n_rows + 4 * settings.max_factors) + 8 * settings.max_factors**2
    )
    # Joining the chains' draws copies them.
    return plan.chains * (state + 2 * stored * data.n_variables * _DRAW_BYTES_PER_VARIABLE)


def _most_stored(data: PreparedData, plan: Plan) -> int:
    affordable = _STORED_BYTES / (plan.chains * data.n_variables * _DRAW_BYTES_PER_VARIABLE)
    return int(np.clip(affordable, _LEAST_STORED, _MOST_STORED))
