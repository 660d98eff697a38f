"""Carry a run to its end on threads or an executor, a short segment of each chain at a time."""

import time
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Any, Protocol

from sbfa._model.draws import Draws
from sbfa._model.draws.sample import Sample, Stop
from sbfa._sampling.chains import ChainState, advance
from sbfa._sampling.run import Run
from sbfa._sampling.running.deadline import Deadline, rushed
from sbfa._sampling.running.progress import Progress
from sbfa._sampling.running.workers import workers
from sbfa._sampling.stages.cost import sweep_cost
from sbfa._sampling.stages.schedule import next_stage
from sbfa._sampling.stages.transitions import Judge, Verdict
from sbfa._sampling.target import Target
from sbfa._support.blas import single_threaded_blas
from sbfa._support.checks import one_of, whole_number
from sbfa._support.errors import SamplingError, warn
from sbfa._support.interrupts import Interrupt, deferred_interrupt

# Local segments are short, so that Ctrl-C loses little. Remote ones must outlast their transfer.
_LOCAL_SECONDS = 0.2
_REMOTE_SECONDS = 2.0
_POLL_SECONDS = 0.05
_MOST_SWEEPS = 10**15  # decades of work, and well within the core's 64-bit counters
# Until a segment has been timed, assume the worst: a running one cannot be stopped.
_FIRST_SLOWNESS = 20.0
# After a return to warm-up, fewer new sweeps than this say less than the earlier ones.
_SWEEPS_TO_SUPERSEDE = 200


class Keeper(Protocol):
    """Saves a run as it goes."""

    def start(self, run: Run) -> None:
        """Called before the first sweep."""

    def update(self, run: Run) -> None:
        """Called after each segment."""

    def finish(self, run: Run) -> None:
        """Called when the run ends or is interrupted."""


def drive(
    run: Run,
    *,
    judge: Judge,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    keeper: Keeper | None = None,
    deadline: Deadline | None = None,
) -> Run:
    """Ctrl-C or a lost worker ends the run unfinished if it has draws, and is raised if not."""
    one_of("progress", progress, (True, False, None))
    with ExitStack() as stack:
        interrupt = stack.enter_context(deferred_interrupt())
        stack.enter_context(single_threaded_blas())
        pool = stack.enter_context(workers(jobs, executor))
        bar = stack.enter_context(closing(Progress(progress)))
        driver = _Driver(run, pool, bar, keeper, deadline or Deadline())
        if keeper is not None:
            keeper.start(driver.kept)
        try:
            driver.carry_on(judge, interrupt)
            driver.stopped_by = "time limit"
        except KeyboardInterrupt:
            interrupt.pressed = True
            if not driver.kept.has_draws:
                raise
        except Exception as error:
            is_remote = executor is not None and not isinstance(error, SamplingError | Warning)
            if not (driver.kept.has_draws and (is_remote or isinstance(error, MemoryError))):
                raise
            # A terminal's Ctrl-C also breaks a pool of processes.
            if not interrupt.pressed:
                driver.stopped_by = "failure"
                warn(f"The run could not go on: {error!r}.", RuntimeWarning)
        finally:
            run = driver.kept
            # Insisting gives up the last save, but not the draws in memory.
            with suppress(*[KeyboardInterrupt] * run.has_draws):
                interrupt.start_waiting_afresh()
                driver.drop_segments()
                if keeper is not None:
                    keeper.finish(run)
    return run


def lengthened(run: Run, draws: int | None) -> Run:
    """With `draws` more sweeps per chain than all chains have made, or as planned if None."""
    if draws is None:
        if run.finished:
            raise ValueError("This run has finished. Say how many more draws: extend(draws).")
        return run
    length = run.sweeps + checked_count("draws", draws, 1)
    # After an interruption some chains may be ahead of that.
    length = max(length, *(chain.position for chain in run.chains))
    # The plan keeps the length that the warm-up was chosen for, but stops being automatic.
    plan = replace(run.plan, draws=run.plan.draws or run.sweeps)
    run = replace(run, was_automatic=run.was_automatic or run.plan.draws is None)
    stage = replace(run.stage, length=length)
    return replace(run, plan=plan, stage=stage, finished=False, resumes_from=None)


def checked_count(name: str, value: object, minimum: int, most: int = _MOST_SWEEPS) -> int:
    if (count := whole_number(name, value, minimum)) > most:
        raise ValueError(f"{name} must be at most {most:,}, not {value}.")
    return count


def _timed_advance(*arguments: Any) -> tuple[ChainState, Draws | None, float]:
    start = time.perf_counter()
    return *advance(*arguments), time.perf_counter() - start


class _Driver:
    def __init__(
        self, run: Run, pool: Executor, bar: Progress, keeper: Keeper | None, deadline: Deadline
    ) -> None:
        self.stopped_by: Stop | None = None
        self._run = replace(run, stopped_by=None) if run.stopped_by else run
        self._earlier: Run | None = None
        """The last run with draws, while this one is warming up again."""
        self._postponed: Run | None = None
        """The run in its warm-up, while this one rushes to draw before the deadline."""
        if run.resumes_from is not None:
            self._earlier = replace(self._run, resumes_from=None)
            self._run = replace(run.resumes_from, data=run.data)
        self._target = Target.of(run.data, run.settings)
        self._pool, self._bar, self._keeper, self._deadline = pool, bar, keeper, deadline
        self._is_local = isinstance(pool, ThreadPoolExecutor)
        self._pending: dict[Future[tuple[ChainState, Draws | None, float]], int] = {}
        self._slowness = _FIRST_SLOWNESS
        """Of this machine, against the estimated cost."""
        self._started, self._cost_so_far = time.monotonic(), 0.0
        """Of the current stage."""

    @property
    def kept(self) -> Run:
        """What to save and return: the best draws there are, and the place to go on from."""
        run = self._run
        if self._postponed is not None:
            run = replace(run, resumes_from=self._postponed) if run.has_draws else self._postponed
        elif self._earlier is not None and not _supersedes(run, self._earlier):
            run = replace(self._earlier, resumes_from=run)
        return run if run.finished else replace(run, stopped_by=self.stopped_by)

    def carry_on(self, judge: Judge, interrupt: Interrupt) -> None:
        """Until the run has finished, or the time is up."""

        def judge_in_view(sample: Sample) -> Verdict:
            self._bar.show_judging()
            self._bar.verdict = verdict = judge(sample)
            return verdict

        while not self._run.finished and not self._time_is_up():
            if self._must_rush():
                self.drop_segments()
                self._postponed, self._run = self._run, rushed(self._run)
            if self._run.sweeps < self._run.stage.length:
                self._await_segments(interrupt)
                continue
            self._earlier = self._run if self._run.has_draws else self._earlier
            with interrupt.allowed():
                self._run = next_stage(self._run, judge_in_view)
            self._started, self._cost_so_far = time.monotonic(), 0.0

    def drop_segments(self) -> None:
        running = [future for future in self._pending if not future.cancel()]
        self._pending.clear()
        if self._is_local:
            wait(running)  # so that no thread still computes, or holds BLAS, after the call

    def _time_is_up(self) -> bool:
        run = self._run
        if run.has_draws and run.sweeps == run.stage.length:
            if self._postponed is not None:
                return True
            if run.plan.draws is not None:
                return False  # it only remains to mark it finished
        return self._deadline.left <= 0 and self.kept.has_draws

    def _must_rush(self) -> bool:
        if self._run.stage.kind == "sample" or self._earlier is not None:
            return False
        pace = (time.monotonic() - self._started) / self._cost_so_far if self._cost_so_far else 0.0
        return self._deadline.leaves_no_time_to_warm_up(self._run, pace)

    def _await_segments(self, interrupt: Interrupt) -> None:
        for chain in range(self._run.plan.chains) if not self._pending else ():
            self._submit(chain)
        done, _ = wait(self._pending, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
        # This comes first, because a terminal's Ctrl-C also breaks a pool of processes.
        interrupt.check()
        for future in done:
            self._collect(self._pending.pop(future), *future.result())

    def _segment_length(self) -> int:
        usual = _LOCAL_SECONDS if self._is_local else _REMOTE_SECONDS
        seconds = min(usual, self._deadline.longest_segment)
        return max(int(seconds / (self._slowness * sweep_cost(self._run))), 1)

    def _submit(self, chain: int) -> None:
        run, state = self._run, self._run.chains[chain]
        if state.position < run.stage.length:
            stop = min(state.position + self._segment_length(), run.stage.length)
            arguments = (self._target, run.stage, state, stop, run.thin_at(stop))
            self._pending[self._pool.submit(_timed_advance, *arguments)] = chain

    def _collect(self, chain: int, state: ChainState, draws: Draws | None, seconds: float) -> None:
        cost = (state.position - self._run.chains[chain].position) * sweep_cost(self._run)
        self._slowness = seconds / cost
        self._cost_so_far += cost
        self._run = self._run.with_progress(chain, state, draws)
        if self._earlier is not None and _supersedes(self._run, self._earlier):
            self._earlier = None
        self._submit(chain)
        self._bar.show(self._run)
        if self._keeper is not None:
            self._keeper.update(self.kept)


def _supersedes(run: Run, earlier: Run) -> bool:
    enough = min(earlier.sweeps, run.stage.length, _SWEEPS_TO_SUPERSEDE)
    return run.has_draws and run.sweeps >= enough
