"""Programs written against a release keep working. Names may be added, but never leave."""

import csv
import json

import pytest
from release import surface
from release.fits import FIRST, SECOND, frozen

import sbfa
from sbfa._cli import main

RELEASES = pytest.mark.parametrize("release", [FIRST, SECOND], ids=lambda folder: folder.name)
# Each gave wrong answers, and its released value can still be passed.
CORRECTED_DEFAULTS = {"leader_rule", "slab", "sparsity", "price", "first_price"}


@pytest.fixture(scope="module")
def names():
    pytest.importorskip("sklearn")
    pytest.importorskip("matplotlib")
    return surface.names(sbfa.load(SECOND / "explored.sbfa"))


@RELEASES
def test_no_name_has_left(names, release):
    assert frozen(release, "names").keys() - names.keys() == set()


def breaks(released, current):
    """The ways in which a call that was valid could now fail, or mean something else."""
    by_name = {name: (kind, default) for name, kind, default in current}
    for position, (name, kind, default) in enumerate(released):
        if kind == "VAR_KEYWORD":
            if kind not in [each[1] for each in current]:
                yield "takes no further keywords"
        elif name not in by_name:
            yield f"{name} has left"
        elif kind == "POSITIONAL_OR_KEYWORD" and current[position][:2] != [name, kind]:
            yield f"{name} has moved"
        elif default not in ("required", by_name[name][1]) and name not in CORRECTED_DEFAULTS:
            yield f"{name} has another default"
    for name in by_name.keys() - {each[0] for each in released}:
        if by_name[name][1] == "required" and not by_name[name][0].startswith("VAR"):
            yield f"{name} is new and required"


@RELEASES
def test_every_call_is_still_valid(names, release):
    found = [
        f"{name}: {problem}"
        for name, arguments in frozen(release, "names").items()
        for problem in breaks(arguments or [], names[name] or [])
    ]
    assert found == []


@RELEASES
def test_every_flag_takes_what_it_took(release):
    flags = surface.flags()
    for flag, (n_values, choices) in frozen(release, "flags").items():
        assert flags[flag][0] == n_values, flag
        assert set(choices) <= set(flags[flag][1]), flag


def assert_keeps_keys(path, keys, tables, capsys, folder):
    assert main(["summary", str(path), "--json", "--out", str(folder)]) == 0
    found = surface.json_keys(json.loads(capsys.readouterr().out))
    # What was null may have gained a value.
    changed = {key for key, kind in keys.items() if found.get(key) != kind != "NoneType"}
    assert changed | (keys.keys() - found.keys()) == set()
    for name, columns in tables.items():
        with (folder / f"{name}.csv").open(newline="") as file:
            assert next(csv.reader(file))[: len(columns)] == columns, name


def test_the_json_and_the_tables_keep_their_first_keys(capsys, tmp_path):
    keys, tables = frozen(FIRST, "json_keys"), frozen(FIRST, "tables")
    assert_keeps_keys(FIRST / "gaps_tempered.sbfa", keys, tables, capsys, tmp_path)


@pytest.mark.parametrize("name", frozen(SECOND, "json_keys"))
def test_the_json_and_the_tables_keep_the_keys_of_each_kind(name, capsys, tmp_path):
    keys, tables = frozen(SECOND, "json_keys")[name], frozen(SECOND, "tables")[name]
    assert_keeps_keys(SECOND / f"{name}.sbfa", keys, tables, capsys, tmp_path)
