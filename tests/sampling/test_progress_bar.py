import io
import itertools
import re
import sys
from dataclasses import replace

import pytest
from sampling.runs import KINDS, SHORT, cut_segments, unconverged

from sbfa._results.convergence.verdict import assess
from sbfa._sampling.running import progress

pytestmark = unconverged


class Screen(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal


def drawn(monkeypatch, is_terminal, shown, kind="default"):
    monkeypatch.setattr(sys, "stderr", Screen(is_terminal))
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_FRAMES", 0)
    cut_segments(monkeypatch, 30)
    KINDS[kind]().run(**SHORT, progress=shown)
    return sys.stderr.getvalue()


@pytest.mark.parametrize(
    ("is_terminal", "shown", "expected"),
    [(True, None, True), (False, None, False), (False, True, True), (True, False, False)],
)
def test_is_shown_on_a_terminal_unless_told(monkeypatch, is_terminal, shown, expected):
    assert bool(drawn(monkeypatch, is_terminal, shown)) == expected


@pytest.mark.parametrize("kind", ["default", "paper", "tempered"])
def test_moves_forward_through_both_phases_to_the_end(monkeypatch, kind):
    frames = re.findall(r"(Warming up|Sampling)[^\r]*?(\d+)%", drawn(monkeypatch, True, None, kind))
    percents = [int(percent) for _, percent in frames]
    assert (frames[0][0], frames[-1]) == ("Warming up", ("Sampling", "100"))
    assert percents == sorted(percents)


def test_an_automatic_run_shows_its_count_and_how_far_convergence_is(monkeypatch):
    def judge(sample):
        problems = ("Too short.",) if next(checks) == 0 else ()
        return replace(assess(sample), problems=problems, modes=((0, 1),), shortfall=1.25)

    checks = itertools.count()
    monkeypatch.setattr("sbfa._api.sampler.assess", judge)
    monkeypatch.setattr("sbfa._sampling.stages.cost.BUDGET", 10)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_FRAMES", 0)
    monkeypatch.setattr(sys, "stderr", Screen(True))
    KINDS["default"]().run(warmup=100, chains=2, seed=1)
    shown = sys.stderr.getvalue()
    assert re.search(r"Checking.*\rSampling[^\r]*factors: \d \d, convergence: 80%", shown)


def test_a_plan_that_grows_or_starts_again_never_turns_the_bar_back():
    share = progress.Share()
    steps = [(0, 100), (50, 100), (100, 100), (100, 250), (180, 250), (170, 900), (900, 900)]
    shown = [share.after(made, planned, is_final=False) for made, planned in steps]
    assert shown == sorted(shown)
    assert shown[2] == shown[3] < shown[4] < shown[-1] < 1
