"""Running chains: from prepared data and settings to draws."""

from concurrent.futures import Executor
from os import PathLike

from sbfa._sampling.driver import drive, lengthened
from sbfa._sampling.run import Plan, Run
from sbfa._sampling.schedule import Judge

__all__ = ["Plan", "Run", "extend"]


def extend(
    run: Run,
    draws: int | None,
    *,
    judge: Judge,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    checkpoint: str | PathLike[str] | None = None,
) -> Run:
    return drive(
        lengthened(run, draws), judge=judge, jobs=jobs, executor=executor, progress=progress
    )
