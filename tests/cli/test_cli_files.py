"""What the command writes, and what it refuses to lose."""

import csv
import errno
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sbfa
from sbfa._cli.tables import TABLE_NAMES
from sbfa._sampling.running.progress import Progress
from sbfa._storage.archive import Writer
from sbfa._support.atomic import atomic_path


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def interrupt(monkeypatch, when):
    def show(self, run):
        if when(run):
            raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "show", show)


def test_tables_hold_the_fit(command, scores):
    scores.iloc[3, 2] = np.nan
    scores.to_csv("gaps.csv")
    assert command("fit gaps.csv --out new/tables --save new/tables/fit.sbfa").status == 0
    fit = sbfa.load("new/tables/fit.sbfa")
    tables = {
        path.stem: pd.read_csv(path, index_col=0) for path in Path("new/tables").glob("*.csv")
    }
    assert len(tables) == 13
    assert tables.keys() <= set(TABLE_NAMES)
    expected = {
        "loadings": fit.loadings,
        "inclusion": fit.inclusion,
        "loadings_upper": fit.solution().interval().upper,
        "covariance": fit.covariance,
        "scores": fit.scores(),
        "imputed": fit.impute(),
    }
    for name, table in expected.items():
        pd.testing.assert_frame_equal(tables[name], table, check_names=False)

    assert command("fit data.csv --out new/tables --force").status == 0
    assert not Path("new/tables/imputed.csv").exists()
    assert Path("new/tables/fit.sbfa").exists()


def test_names_stay_text_in_a_spreadsheet(command, scores):
    scores.columns = ["=1+1", "+a", "-b", "@c", "é", "f", "g", "h"]
    scores.index = pd.Index([f"=row{n}" for n in range(120)], name="@id")
    scores.to_csv("formulas.csv")
    assert command("fit formulas.csv --out tables").status == 0
    cells = set()
    for path in Path("tables").iterdir():
        cells.update(*csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    assert {"'=1+1", "'+a", "'-b", "'@c", "'=row0", "'@id", "é"} <= cells
    assert all(float(cell) < 0 for cell in cells if cell.startswith(("=", "+", "-", "@")))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--save old", "--force"),
        ("--report old", "--force"),
        ("--out tables", "--force"),
        ("--out old", "needs a folder"),
        ("--save tables --force", "is a folder"),
        ("--save absent/fit.sbfa", "does not exist"),
        ("--checkpoint absent/fit.sbfa", "does not exist"),
        ("--save data.csv --force", "the input"),
        ("--save new --report ./new", "both"),
        ("--checkpoint old --force", "old"),
    ],
)
def test_outputs_are_checked_before_the_run(command, monkeypatch, words, cause):
    Path("tables").mkdir()
    for path in ("old", "tables/loadings.csv"):
        Path(path).write_text("precious")
    before = contents()
    monkeypatch.setattr("sbfa._api.sampler.drive", lambda *_, **__: pytest.fail("the run began"))
    status, _, err = command(f"fit data.csv {words}")
    assert status == 2
    assert cause in err
    assert contents() == before


def test_a_file_that_appears_during_the_run_is_kept(command, monkeypatch):
    monkeypatch.setattr(Progress, "show", lambda *_: Path("fit.sbfa").write_text("precious"))
    assert command("fit data.csv --save fit.sbfa").status == 0
    assert Path("fit.sbfa").read_text() == "precious"
    assert sbfa.load("fit-2.sbfa").n_factors == 2


def test_a_full_disk_leaves_the_old_tables_and_prints_the_answer(command, monkeypatch):
    command("fit data.csv --out tables")
    before, write = contents(), Path.write_bytes

    def fill_up(path, data):
        write(path, data[:5])
        if "scores" in path.name:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    status, out, err = command("fit data.csv --out tables --force --seed 2")
    assert status == 1
    assert "could not write tables" in err
    assert out.startswith("2 factors")
    assert contents() == before


def test_saved_fits(command):
    first = command("fit data.csv --save fit.sbfa")
    assert command("summary fit.sbfa").out == first.out
    assert command("report fit.sbfa")[:2] == (0, "")
    assert "2 factors" in Path("fit.html").read_text(encoding="utf-8")
    assert command("report fit.sbfa").status == 2

    assert command("resume fit.sbfa --draws 100").status == 0
    longer = command("fit data.csv --draws 300 --thin 10 --json")
    assert command("summary fit.sbfa --json").out == longer.out


def test_ctrl_c_in_warm_up_and_resume(command, monkeypatch):
    with monkeypatch.context() as patch:
        interrupt(patch, lambda run: True)
        status, out, err = command("fit data.csv --checkpoint fit.sbfa")
    assert (status, out) == (130, "")
    assert "sbfa resume fit.sbfa" in err
    assert "sbfa resume" in command("summary fit.sbfa").err
    assert command("resume fit.sbfa --json").out == command("fit data.csv --json").out


def test_ctrl_c_after_warm_up_gives_the_draws_so_far(command, monkeypatch):
    interrupt(monkeypatch, lambda run: run.has_draws)
    status, out, err = command("fit data.csv --draws 10000000 --json --save fit.sbfa")
    assert status == 130
    assert "interrupted" in err
    assert json.loads(out)["interrupted"] is True
    assert sbfa.load("fit.sbfa").n_factors == 2


def test_an_atomic_write_that_fails_changes_nothing(tmp_path):
    target = tmp_path / "file"
    target.write_text("old")

    def write_half():
        with atomic_path(target) as temporary:
            temporary.write_text("ne")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_an_atomic_write_keeps_links_and_permissions(tmp_path):
    plain, target, link = (tmp_path / name for name in ("plain", "target", "link"))
    plain.touch()
    link.symlink_to(target)
    with atomic_path(link) as temporary:
        temporary.write_text("first")
    assert target.stat().st_mode == plain.stat().st_mode
    target.chmod(0o600)
    with atomic_path(link) as temporary:
        temporary.write_text("second")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("second", 0o600)


@pytest.mark.skipif(os.name != "posix", reason="needs permission bits")
def test_a_private_file_is_private_while_it_is_replaced(tmp_path):
    target = tmp_path / "private"
    target.touch(0o600)
    with atomic_path(target) as temporary:
        assert temporary.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    "line", ["fit data.csv --save fit.sbfa --force", "resume fit.sbfa --draws 9"]
)
def test_a_read_only_file_is_not_replaced(command, line):
    command("fit data.csv --save fit.sbfa --seed 2")
    Path("fit.sbfa").chmod(0o444)
    before = contents()
    status, _, err = command(line)
    assert (status, "it is read-only" in err) == (2, True)
    assert command("resume fit.sbfa").status == 0
    assert contents() == before


@pytest.mark.parametrize("words", ["--save loadings.csv", "--report loadings.csv", "--out ."])
@pytest.mark.parametrize("is_piped", [False, True])
def test_a_file_on_standard_input_is_not_overwritten(command, monkeypatch, words, is_piped):
    before = Path("data.csv").rename("loadings.csv").read_bytes()
    with Path("loadings.csv").open() as file:
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(before)) if is_piped else file)
        status, _, err = command(f"fit - {words} --force")
    assert (status, "both the input" in err) == (2, True)
    assert Path("loadings.csv").read_bytes() == before


@pytest.mark.parametrize("option", ["--save", "--checkpoint"])
def test_a_fit_whose_folder_has_gone_is_saved_elsewhere(command, monkeypatch, option):
    Path("folder").mkdir()
    monkeypatch.setattr(Progress, "show", lambda *_: shutil.rmtree("folder", ignore_errors=True))
    status, out, err = command(f"fit data.csv {option} folder/fit.sbfa")
    assert (status, out[:9]) == (1, "2 factors")
    assert ("is gone" in err) == (option == "--checkpoint")
    assert sbfa.load(re.search(r"saved in (\S+) instead", err)[1])._sample.sweeps == 200


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("resume fit.sbfa --draws 1000", "fit.sbfa holds 200 sweeps per chain, but"),
        ("fit data.csv --draws 1000 --checkpoint new.sbfa", "new.sbfa holds no draws"),
    ],
)
def test_a_full_disk_is_reported_with_what_it_holds(command, limit_files, monkeypatch, line, words):
    command("fit data.csv --save fit.sbfa")
    monkeypatch.setattr("sbfa._storage.checkpoint._LEAST_SECONDS_BETWEEN", 1e9)
    with limit_files(1.2 * Path("fit.sbfa").stat().st_size):
        status, out, err = command(line)
    assert (status, out[:9]) == (1, "2 factors")
    assert words in err
    assert "It is unsaved" in err
    assert "now holds" not in err
    assert not list(Path().glob("*rescued*"))


def test_a_time_limit_is_no_failure(command):
    status, out, _ = command("fit data.csv --draws 1000000000 --time-limit 0.01 --json")
    document = json.loads(out)
    assert (document["timed_out"], document["interrupted"]) == (True, False)
    assert status == (document["n_factors"] is None)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_during_a_save_finishes_it(command, monkeypatch):
    usual, write = signal.signal(signal.SIGINT, signal.default_int_handler), Writer.document
    monkeypatch.setattr(
        Writer, "document", lambda *given: signal.raise_signal(signal.SIGINT) or write(*given)
    )
    try:
        status, out, _ = command("fit data.csv --save fit.sbfa --json")
    finally:
        signal.signal(signal.SIGINT, usual)
    assert status == 130
    assert json.loads(out)["run"]["draws"] == sbfa.load("fit.sbfa")._sample.sweeps == 200


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_after_ctrl_c_the_program_delivers_its_output_and_ends_by_the_signal():
    script = (
        "import signal, sys; from sbfa import _cli\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "_cli._run = lambda _: print('the answer') or signal.raise_signal(signal.SIGINT)\n"
        "sys.exit(_cli.main())"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stdout) == (-signal.SIGINT, b"the answer\n")


@pytest.mark.parametrize("scale", ["nie,mal,oft", "oft=3,nie=1,mal=2"])
def test_answers_in_words_reach_the_saved_fit(command, scores, scale):
    words = scores.apply(lambda column: pd.qcut(column, 3, ["nie", "mal", "oft"]))
    words.to_csv("words.csv")
    refusal = command("fit words.csv")
    assert refusal.status == 2
    assert "--answers lowest,next,highest" in refusal.err
    assert command(f"fit words.csv --answers {scale} --save words.sbfa").status == 0
    rows = sbfa.load("words.sbfa")._sample.data.observations
    assert (rows == words.apply(lambda column: column.cat.codes + 1)).all(axis=None)
