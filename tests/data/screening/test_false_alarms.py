"""Small and wide tables with nothing wrong, and the time that a wide one takes."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from clean_tables import said, screened

from sbfa._support.watch import watched

BENCHMARK = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "screening.py")


def counts(n_rows, width):
    rng = np.random.default_rng(0)
    means = np.exp(rng.normal(1, 2.5, width))
    return rng.negative_binomial(2, 2 / (2 + means), (n_rows, width)).astype(float)


def test_few_tables_of_thirty_rows_raise_an_alarm():
    found = [notes for kind in BENCHMARK["KINDS"] for notes in BENCHMARK["alarms"](kind, 30, 3)]
    assert sum(map(bool, found)) < 0.05 * len(found), list(filter(None, found))


@pytest.mark.parametrize("n_rows", [8, 30])
def test_wide_counts_lose_only_constants_and_copies(n_rows):
    table = counts(n_rows, 4000)
    table[:, 3999] = 7 - 2 * table[:, (table > 0).all(axis=0).argmax()]
    data = screened(table)
    assert [note.split()[2] for note in data.notes] == ["constant", "duplicate"]
    assert 3999 in data.dropped
    if n_rows == 30:
        correlations = np.corrcoef(data.observations.to_numpy(np.float32).T, dtype=np.float32)
        assert np.abs(np.tril(correlations, -1)).max() < 1 - 1e-6


def test_a_count_of_nine_below_its_genes_others_is_no_code():
    table = counts(8, 4000)
    table[:, 0] = [22, 19, 9, 23, 17, 22, 24, 18]
    assert "codes" not in said(screened(table))
    assert "numbers: 9 in 0." in said(screened(table[:, [0, *table.min(axis=0).argsort()[-4:]]]))


def test_a_real_code_shows_among_wide_counts():
    table = counts(30, 4000)
    table[0, np.flatnonzero(np.ptp(table, axis=0) == 20)[:8]] = 9999
    assert "numbers: 9999 in" in said(screened(table))


def test_preparing_shows_progress_and_heeds_the_time_limit(capsys):
    table = counts(30, 2500)
    with watched(0, progress=True):
        late = screened(table)
    assert "Checking the data" in capsys.readouterr().err
    assert "time limit" in late.notes[-1]
    with watched(None, progress=False):
        assert screened(table).dropped == late.dropped
    assert not capsys.readouterr().err
