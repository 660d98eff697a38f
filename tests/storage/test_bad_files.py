import io
import pickle
import struct
import tracemalloc
from contextlib import contextmanager
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pytest
from sampling.runs import assert_same_draws, only_draws
from storage.saved_files import change_array, edited_document, edited_members

import sbfa
from sbfa._support import memory

pytestmark = only_draws

ROOT = "run/data/root.npy"
DRAWS = "run/records/0/parts/0"
POINT = "run/chains/0/points/0"


def assert_refused(path, reason):
    with pytest.raises(sbfa.DataError, match=reason) as caught:
        sbfa.load(path)
    assert str(path) in str(caught.value)


@contextmanager
def little_memory_used():
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_file_cut_short_anywhere(saved):
    whole = saved.read_bytes()
    for length in [1, 3, 4, *range(30, len(whole), 997), len(whole) - 22, len(whole) - 1]:
        saved.write_bytes(whole[:length])
        assert_refused(saved, "damaged.*cut short")
    saved.write_bytes(b"")
    assert_refused(saved, "is empty")


def test_a_flipped_bit_is_refused_or_changes_nothing(fit, saved):
    whole, rng, refused = saved.read_bytes(), np.random.default_rng(0), 0
    # The zip's directory is at the end, and has no checksum.
    for at in [*rng.integers(len(whole), size=60), *(-1 - rng.integers(3000, size=60))]:
        flipped = bytearray(whole)
        flipped[at] ^= 1 << int(rng.integers(8))
        saved.write_bytes(flipped)
        try:
            loaded = sbfa.load(saved)
        except sbfa.DataError:
            refused += 1
        else:
            assert_same_draws(loaded, fit)
    assert refused > 50


@pytest.mark.parametrize(
    "write",
    [
        lambda file: file.write(b"a,b,c\n1,2,3\n"),
        lambda file: pickle.dump({"format": 1}, file),
        lambda file: np.save(file, np.eye(3)),
        lambda file: np.savez(file, run=np.eye(3)),
        lambda file: ZipFile(file, "w").close(),
    ],
    ids=["csv", "pickle", "npy", "npz", "empty zip"],
)
def test_a_foreign_file(write, path):
    with path.open("wb") as file:
        write(file)
    assert_refused(path, "not a run saved by sbfa")


def test_a_newer_format(saved):
    with edited_document(saved) as document:
        document.update(format=4, sbfa="9.1", run="another layout")
    assert_refused(saved, r"newer sbfa \(version 9\.1, format 4\).*Upgrade")


def test_a_field_from_a_newer_release(saved):
    with edited_document(saved) as document:
        document["run"]["settings"]["errors"] = "student"
    assert_refused(saved, "newer sbfa.*run/settings/errors")


def test_a_missing_member(saved):
    with edited_members(saved) as members:
        del members[ROOT]
    assert_refused(saved, f"damaged.*{ROOT}")


def test_an_array_of_pickled_objects(saved):
    change_array(saved, ROOT, lambda values: values.astype(object))
    assert_refused(saved, "does not hold numbers")


class TestStatedSizes:
    @pytest.mark.parametrize("shape", [(10**7, 8), (2**40, 2**40), (-8, -8)])
    def test_in_an_arrays_header(self, shape, saved):
        header = io.BytesIO()
        np.lib.format.write_array_header_1_0(
            header, {"descr": "<f8", "fortran_order": False, "shape": shape}
        )
        with edited_members(saved) as members:
            members[ROOT] = header.getvalue() + bytes(8 * 64)
        with little_memory_used():
            assert_refused(saved, "claims the shape")

    def test_in_the_zips_directory(self, saved):
        with edited_members(saved):
            pass  # rewritten without 64-bit sizes
        content = bytearray(saved.read_bytes())
        struct.pack_into("<II", content, content.rindex(b"PK\x01\x02") + 20, 10**9, 10**9)
        saved.write_bytes(content)
        with little_memory_used():
            assert_refused(saved, "claim more bytes than the file has")

    def test_of_a_compressed_member(self, saved):
        with edited_members(saved, ZIP_DEFLATED) as members:
            members["sbfa.json"] += b" " * 30_000_000
        with little_memory_used():
            assert_refused(saved, "compressed")

    @pytest.mark.parametrize(
        "place",
        [
            "settings/max_factors",
            "plan/chains",
            "chains/0/position",
            "records/0/parts/0/columns/shape/0",
            "records/0/parts/0/columns/shape/1",
        ],
    )
    def test_in_the_document(self, place, saved):
        set_field(saved, place, 10**8)
        with little_memory_used():
            assert_refused(saved, "damaged")

    @pytest.mark.parametrize("place", ["variables", "observations/index", "observations/columns"])
    def test_of_a_range_of_labels(self, place, saved):
        labels = {"kind": "range", "names": [None], "start": 0, "stop": 10**8, "step": 1}
        set_field(saved, f"data/{place}", labels)
        with little_memory_used():
            assert_refused(saved, "damaged")

    @pytest.mark.parametrize("kind", ["multi", "categorical", "interval"])
    def test_of_a_range_within_other_labels(self, kind, saved):
        labels = {"kind": "range", "names": [None], "start": 0, "stop": 10**7, "step": 1}
        codes = {"array": f"{DRAWS}/n_columns.npy"}
        parts = {
            "multi": {"levels": [labels], "codes": [codes]},
            "categorical": {"categories": labels, "codes": codes, "ordered": False},
            "interval": {"left": labels, "right": labels, "closed": "both"},
        }
        set_field(saved, "data/variables", {"kind": kind, "names": [None], **parts[kind]})
        with little_memory_used():
            assert_refused(saved, "damaged")

    def test_in_the_type_of_labels(self, fit, saved):
        set_field(saved, "data/variables/dtype", "U10000000")
        with little_memory_used():
            assert list(sbfa.load(saved).covariance.index) == list(fit.covariance.index)

    def test_of_a_file_larger_than_memory(self, saved, monkeypatch):
        monkeypatch.setattr(memory, "memory_limit", lambda: 1000)
        with pytest.raises(sbfa.DataError, match="Opening this file would need"):
            sbfa.load(saved)


def set_field(path, place, value):
    *way, last = (int(key) if key.isdigit() else key for key in place.split("/"))
    with edited_document(path) as document:
        node = document["run"]
        for key in way:
            node = node[key]
        assert isinstance(last, int) or last in node
        node[last] = value


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("data/n_obs", "80"),
        ("data/n_obs", 1),
        ("settings/slab/type", "Path"),
        ("settings/slab/shape", -1.0),
        ("settings/moves", "other"),
        ("plan/thin", 0),
        ("stage/ladder", []),
        ("stage/ladder", [80, 40]),
        ("stage/bonuses", []),
        ("stage/bonuses", [1.0]),
        ("stage/kind", "search"),
        ("stage/short_weight", 0.0),
        ("stage/effort", float("nan")),
        ("stage/effort", -1.0),
        ("chains/0/generator/bit_generator", "PCG64"),
        ("records/0/thin", 2),
        ("records/0/parts", []),
    ],
)
def test_a_field_that_makes_no_sense(place, value, saved):
    set_field(saved, place, value)
    assert_refused(saved, "damaged")


@pytest.mark.parametrize(
    ("name", "change"),
    [
        (ROOT, lambda values: values[:, :-1]),
        (ROOT, lambda values: values * np.nan),
        (ROOT, lambda values: values.astype(np.float32)),
        (f"{POINT}/loadings.npy", lambda values: values[:-1]),
        (f"{POINT}/variances.npy", lambda values: -values),
        (f"{DRAWS}/n_columns.npy", lambda values: values + 1),
        (f"{DRAWS}/variances.npy", lambda values: values[1:]),
        (f"{DRAWS}/columns/indices.npy", lambda values: values + 8),
        (f"{DRAWS}/columns/indptr.npy", lambda values: values[::-1]),
    ],
)
def test_an_array_that_does_not_fit_the_rest(name, change, saved):
    change_array(saved, name, change)
    assert_refused(saved, "damaged")
