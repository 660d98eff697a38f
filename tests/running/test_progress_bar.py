import io
import re
import sys

import pytest
from running.runs import KINDS, SHORT, cut_segments, unconverged

from sbfa._sampling import progress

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
