"""The progress bar."""

import sys
import warnings

from sbfa._sampling.run import Run


class Progress:
    """`shown=None` shows it on a terminal or in a notebook."""

    def __init__(self, shown: bool | None) -> None:
        self._bar = None
        if shown is None:
            shown = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        if shown:
            # Without ipywidgets tqdm warns, and then draws a text bar that serves as well.
            with warnings.catch_warnings(action="ignore"):
                from tqdm.auto import tqdm
            self._bar = tqdm(unit=" sweeps", unit_scale=True, leave=False, dynamic_ncols=True)

    def show(self, run: Run) -> None:
        if self._bar is None:
            return
        planned = run.warmup + run.stage.length + sum(stage.length for stage in run.upcoming)
        self._bar.total = planned * run.plan.chains
        phase = "Sampling" if run.stage.kind == "sample" else "Warming up"
        rungs = len(run.stage.ladder)
        self._bar.set_description(phase + f" on {rungs} rungs" * (rungs > 1), refresh=False)
        counts = " ".join(str(chain.points[0].loadings.shape[1]) for chain in run.chains)
        self._bar.set_postfix_str(f"factors: {counts}", refresh=False)
        done = sum(run.warmup + chain.position for chain in run.chains)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
