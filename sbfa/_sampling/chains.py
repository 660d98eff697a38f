"""A chain as plain data, and the one function that moves it: what a worker runs."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from sbfa._core.shared.chain import Chain
from sbfa._core.shared.recorder import Recorder
from sbfa._core.shared.state import State
from sbfa._core.shared.step import Context, Step
from sbfa._core.shared.stream import Stream
from sbfa._core.shared.sweep import RepeatedSweep, Sweep
from sbfa._model.draws import Draws, Pairs
from sbfa._model.draws.sample import SHOWN_WITH_TWO_LOADINGS
from sbfa._sampling.sweeps import confirmatory_steps, sweep_steps
from sbfa._sampling.target import Target
from sbfa._support.blas import single_threaded_blas
from sbfa._support.types import Floats, Integers


class Point(NamedTuple):
    """One state, with its nonzero columns only."""

    loadings: Floats
    variances: Floats
    slab_scales: Floats
    log_odds: Floats
    correlations: Floats | None = None
    partners: Integers | None = None
    pair_loadings: Floats | None = None
    """On the factor of a variable's pair, which `variances` leave out."""
    parameters: dict[str, Floats] | None = None


@dataclass(frozen=True)
class Stage:
    """Sweeps that all have the same target and the same moves."""

    kind: Literal[
        "confirm", "burn", "climb", "tune", "survey", "search", "pilot", "ladder", "sample"
    ]
    length: int
    ladder: tuple[int, ...]
    """The number of rows that each rung stands for."""
    short_weight: float = 1.0
    effort: float = 1.0
    """How often the moves beyond the paper's are tried."""
    bonuses: tuple[float, ...] = (0.0,)
    """By rung, what each loading adds to the log target."""
    doublet_weight: float | None = None
    """Only in files of release 0.2.0, under this name: see `Sample.two_loading_weight`."""


@dataclass(frozen=True, eq=False)
class ChainState:
    """Everything that a chain's future depends on, and its tallies for the current stage."""

    points: tuple[Point, ...]
    """By rung."""
    generator: dict[str, Any]
    """The state of an SFC64 bit generator."""
    cooling: tuple[bool, ...] = (False,)
    position: int = 0
    moves: dict[str, tuple[int, int]] = field(default_factory=dict)
    swap_chances: Floats = field(default_factory=lambda: np.zeros(0))
    round_trips: int = 0

    def random_bits(self) -> np.random.SFC64:
        """A new bit generator that stands where the chain's stream does."""
        bits = np.random.SFC64(0)
        bits.state = self.generator  # type: ignore[assignment]
        return bits

    def restarted(self, points: tuple[Point, ...]) -> "ChainState":
        """At the start of a new stage."""
        cooling = self.cooling if len(points) == len(self.points) else (False,) * len(points)
        return ChainState(points, self.generator, cooling, swap_chances=np.zeros(len(points) - 1))


def advance(
    target: Target, stage: Stage, state: ChainState, stop: int, thin: int | None
) -> tuple[ChainState, Draws | None]:
    """Run to sweep `stop` of the stage. How a stage is cut into calls never changes a draw."""
    bits = state.random_bits()
    stream = Stream(bits)
    rungs = [target.first_rung(stage.ladder[0]), *map(target.data, stage.ladder[1:])]
    contexts = [
        Context(target.model(stage.short_weight, bonus, stage.doublet_weight), data, stream)
        for data, bonus in zip(rungs, stage.bonuses, strict=True)
    ]
    model, source = contexts[0].model, rungs[0].source
    sweeps = [Sweep(context, _steps(context, target, stage)) for context in contexts]
    # Swaps and records measure the observations, never the rows as they were last completed.
    fixed = Context(model, target.data(stage.ladder[0]), stream) if source else contexts[0]
    exact = source.likelihood(fixed) if source else None
    counts = np.array([data.n_obs for data in (fixed.data, *rungs[1:])])
    chain = Chain(
        fixed,
        sweeps,
        [State(model, *point) for point in state.points],
        counts / counts[0],
        state.cooling,
        state.swap_chances,
        exact,
    )
    n_draws = stop // thin - state.position // thin if thin else 0
    recorder = Recorder(fixed, n_draws, exact) if n_draws else None
    recording = source.recording(fixed, recorder) if source and recorder else recorder
    with single_threaded_blas():
        chain.run(state.position, stop, recording, thin or 1)
    moved = replace(
        state,
        points=tuple(Point(*each.arrays()) for each in chain.states),
        generator=dict(bits.state),
        cooling=tuple(map(bool, chain.cooling)),
        position=stop,
        moves=add_tallies(state.moves, sweeps[0].tallies),
        swap_chances=np.array(chain.swap_chances),
        round_trips=state.round_trips + chain.round_trips,
    )
    return moved, None if recorder is None else _draws(recorder, model.n_variables)


def add_tallies(*tallies: dict[str, tuple[int, int]]) -> dict[str, tuple[int, int]]:
    totals: dict[str, tuple[int, int]] = {}
    for tally in tallies:
        for move, (accepted, proposed) in tally.items():
            before = totals.get(move, (0, 0))
            totals[move] = (before[0] + accepted, before[1] + proposed)
    return totals


def _steps(context: Context, target: Target, stage: Stage) -> list[Step]:
    if stage.kind == "confirm":
        return confirmatory_steps(context, target.settings)
    # Latent values set the pace of mixing, whatever the effort, and beside them this costs little.
    effort = 1.0 if context.data.source and context.data.source.items else stage.effort
    steps = sweep_steps(context, target.settings, effort, stage.kind == "climb")
    return (
        [RepeatedSweep(context, steps, SHOWN_WITH_TWO_LOADINGS)] if stage.doublet_weight else steps
    )


def _draws(recorder: Recorder, n_variables: int) -> Draws:
    (loadings, rows, starts), by_draw = recorder.arrays()
    # scipy would otherwise widen the row indices to match.
    starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts
    columns = sparse.csr_array((loadings, rows, starts), shape=(len(starts) - 1, n_variables))
    pairs = by_draw.pop("pairs")
    return Draws(columns, **by_draw, pairs=pairs and Pairs(*pairs))
