"""Who runs the segments: threads of our own, or the caller's executor."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from sbfa._support.checks import whole_number


@contextmanager
def workers(jobs: int | None, executor: object) -> Iterator[Executor]:
    if executor is not None:
        yield checked_executor(executor, jobs)
        return
    pool = ThreadPoolExecutor(_count_jobs(jobs), "sbfa")
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def checked_executor(executor: object, jobs: int | None) -> Executor:
    if jobs is not None:
        raise ValueError("Give jobs or an executor, not both: an executor has its own workers.")
    # A Dask client's own futures are not those of concurrent.futures.
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask client, not {executor!r}."
        )
    return executor


def _count_jobs(jobs: int | None) -> int:
    if jobs is not None and jobs != -1:
        return whole_number("jobs", jobs, 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
