from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from sbfa._cli import main

SHORT = "--draws 200 --warmup 200 --chains 2 --jobs 1 --seed 1"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def scores(tmp_path, monkeypatch):
    """Two factors behind eight variables, written to data.csv in an empty working folder."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    values = np.repeat(rng.normal(size=(120, 2)), 4, axis=1) + 0.6 * rng.normal(size=(120, 8))
    frame = pd.DataFrame(values.round(3), pd.RangeIndex(120, name="id"), list("abcdefgh"))
    frame.to_csv("data.csv")
    return frame


@pytest.fixture
def command(scores, capsys):
    """Run a command line in this process. Runs are short and seeded.

    Unless the line sets their length they store few draws, since the results' cost is per draw.
    """

    def run(line):
        name, *rest = line.split() or [None]
        short = SHORT.split() + ([] if "--draws" in rest else ["--thin", "10"])
        status = main([name, *short * (name in ("explore", "fit", "demo")), *rest] if name else [])
        return Outcome(status, *capsys.readouterr())

    return run
