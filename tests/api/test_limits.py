"""Jobs that are too large are refused before any work, with the remedy."""

import subprocess
import sys

import numpy as np
import pytest
from sampling.runs import KINDS, SHORT, at_sweep, cut_segments, unconverged

import sbfa

UNDER_A_CAP = """
import resource, sys, warnings
import numpy as np
import sbfa

warnings.simplefilter("ignore")
sampler = sbfa.Sampler(np.random.default_rng(0).normal(size=(30, 1000)))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for kind in resource.RLIMIT_AS, resource.RLIMIT_DATA:
    usual = resource.getrlimit(kind)
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(kind, (used + 700_000_000, usual[1]))
    sampler.run(5, 5, chains=2, jobs=1)
    try:
        sampler.run(8000, 50, thin=1)
    except sbfa.DataError as error:
        print(error)
    resource.setrlimit(kind, usual)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce ulimit -v")
def test_a_cap_on_the_process_refuses_a_long_run_and_allows_a_short_one():
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for flag, message in zip(("-v", "-d"), done.stdout.splitlines(), strict=True):
        assert f"(ulimit {flag}) leaves" in message
        assert "Raise thin" in message


def test_very_wide_data_are_refused_before_a_cell_is_read(monkeypatch):
    monkeypatch.setattr("sbfa._data.screening.Sheet.of", lambda *_, **__: pytest.fail("read"))
    with pytest.raises(sbfa.DataError, match=r"200,000 columns.*limit is 100,000.*transpose"):
        sbfa.Sampler(np.zeros((20, 200_000)))


@unconverged
def test_memory_that_runs_out_all_the_same_costs_no_draw(monkeypatch):
    def run_out(*_):
        raise MemoryError

    cut_segments(monkeypatch, 10)
    at_sweep(monkeypatch, 160, run_out)
    monkeypatch.setattr(sbfa.Posterior, "_warn", run_out)
    with pytest.warns(RuntimeWarning, match="could not go on: MemoryError"):
        fit = KINDS["default"]().run(**SHORT, jobs=1)
    assert fit.trace["log_det"].shape == (2, 40)
