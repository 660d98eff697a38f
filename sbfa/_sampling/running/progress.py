"""The progress bar."""

from typing import Any

from sbfa._sampling.run import Run
from sbfa._sampling.stages.transitions import Verdict
from sbfa._support.watch import open_bar, wants_bar

_SECONDS_BETWEEN_FRAMES = 0.1
_MOST_CHAINS_LISTED = 8
_STAGES = {"sample": "Sampling", "search": "Searching modes", "ladder": "Tuning the ladder"}
_FILLED_BEFORE_A_CHECK = 0.75


class Share:
    """How full the bar is. When the plan changes, the new one gets what is left of the bar."""

    def __init__(self) -> None:
        self._value, self._planned = 0.0, 0
        self._start, self._made_at_start = 0.0, 0

    def after(self, made: int, planned: int, *, is_final: bool) -> float:
        """A plan that is not final leaves room for the next."""
        if self._planned not in (0, planned):
            self._start, self._made_at_start = self._value, made
        self._planned = planned
        part = (made - self._made_at_start) / max(planned - self._made_at_start, 1)
        room = (1 - self._start) * (1 if is_final else _FILLED_BEFORE_A_CHECK)
        self._value = max(self._value, self._start + room * part)
        return self._value


class Progress:
    """`shown=None` shows it on a terminal or in a notebook."""

    def __init__(self, shown: bool | None) -> None:
        self._shown = wants_bar(shown)
        self._bar: Any = None
        self._share = Share()
        self.verdict: Verdict | None = None
        """The latest on the draws, which only an automatic run asks for."""

    def show(self, run: Run) -> None:
        if not self._shown:
            return
        share = self._share.after(*_sweeps(run), is_final=run.plan.draws is not None)
        stage = _STAGES.get(run.stage.kind, "Warming up")
        if (n_rungs := len(run.stage.ladder)) > 1:
            stage += f" on {n_rungs} rungs"
        if run.stage.kind != "sample":
            self.verdict = None  # it was of draws that have been given up
        state = _columns(run) + _distance(self.verdict)
        if self._bar is None:
            self._bar = _open_bar(initial=share, total=1, desc=stage, postfix=state)
        self._bar.set_description_str(stage, refresh=False)
        self._bar.set_postfix_str(state, refresh=False)
        self._bar.update(share - self._bar.n)

    def show_judging(self) -> None:
        if self._bar is not None:
            self._bar.set_description_str("Checking")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _open_bar(**start: Any) -> Any:
    ending = "<{remaining}{postfix}"
    return open_bar(ending, mininterval=_SECONDS_BETWEEN_FRAMES, miniters=0, **start)


def _sweeps(run: Run) -> tuple[int, int]:
    """Made and planned, over all chains."""
    # The confirmatory sweeps count as neither warm-up nor draws.
    counts = run.stage.kind != "confirm"
    planned = run.warmup + counts * run.stage.length + sum(stage.length for stage in run.upcoming)
    made = sum(run.warmup + counts * chain.position for chain in run.chains)
    return made, planned * run.plan.chains


def _columns(run: Run) -> str:
    """Each chain's columns with enough loadings to be factors."""
    patterns = (chain.points[0].loadings != 0 for chain in run.chains)
    counts = [int((pattern.sum(axis=0) >= 3).sum()) for pattern in patterns]
    if len(counts) > _MOST_CHAINS_LISTED:
        return f"factors: {min(counts)} to {max(counts)}"
    return f"factors: {' '.join(map(str, counts))}"


def _distance(verdict: Verdict | None) -> str:
    if verdict is None:
        return ""
    if len(verdict.modes) > 1:
        return f", {len(verdict.modes)} modes"
    return f", convergence: {min(1 / max(verdict.shortfall, 1), 0.99):.0%}"
