"""Make a run longer."""

from concurrent.futures import Executor
from dataclasses import replace

from sbfa._sampling.run import Run, estimated_bytes
from sbfa._sampling.running.deadline import Deadline
from sbfa._sampling.running.driver import drive, lengthened
from sbfa._sampling.stages.transitions import Judge
from sbfa._storage.checkpoint import Checkpoint
from sbfa._storage.continuation import further
from sbfa._support.memory import require_memory
from sbfa._support.types import FilePath


def extend(
    run: Run,
    draws: int | None,
    *,
    judge: Judge,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    checkpoint: FilePath | None = None,
    time_limit: float | None = None,
) -> Run:
    """Carry `run` on, or the checkpoint if that is the same run at a later moment."""
    deadline = Deadline(time_limit)
    run = lengthened(run, draws)
    require_memory(
        estimated_bytes(run.data, run.settings, replace(run.plan, draws=run.stage.length)),
        "The longer run",
        "Ask for fewer draws, or start a new run with thin raised or unset.",
    )
    keeper = None if checkpoint is None else Checkpoint.of(checkpoint)
    if keeper and (saved := keeper.read_if_any()):
        run = further(saved, run, keeper.path)
    return drive(
        run,
        judge=judge,
        jobs=jobs,
        executor=executor,
        progress=progress,
        keeper=keeper,
        deadline=deadline,
    )
