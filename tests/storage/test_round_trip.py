import datetime as dt
import json
from dataclasses import fields
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from uuid import UUID
from zipfile import ZipFile
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from sampling.runs import (
    KINDS,
    SHORT,
    assert_same,
    assert_same_draws,
    example,
    only_draws,
    short_fit,
)
from storage.saved_files import change_array

import sbfa
from sbfa._data import PreparedData
from sbfa._model.draws import Draws
from sbfa._sampling.run import Run
from sbfa._storage.archive import Reader, Writer

pytestmark = only_draws

TINY = {"draws": 20, "warmup": 20, "chains": 1, "seed": 1}
PARIS = ZoneInfo("Europe/Paris")
LABELS = {
    "range": pd.RangeIndex(30, 6, -3, name="n"),
    "integers": pd.Index([2**62, -1, 0, 7, 5, 3, 2, 1], name=3),
    "small integers": pd.Index(np.arange(8, dtype=np.uint8)),
    "floats": pd.Index([0.1, 1 / 3, np.inf, -0.0, 1e-300, 2, 3, 4]),
    "nullable": pd.Index([1, 2, 3, 4, 5, 6, 7, None], dtype="Int64"),
    "text": pd.Index(["é", "收益", "a\nb", '"', "", "1", "x" * 5000, "🙂"], name="名"),
    "mixed": pd.Index([1, "1", 2.5, (1, "a"), b"\xff", Decimal("0.10"), UUID(int=5), 10**30]),
    "mixed times": pd.Index(
        [
            dt.date(2020, 2, 29),
            dt.time(1, 2, 3),
            dt.datetime(2021, 1, 1, 5),
            pd.Timestamp("2020-01-01 00:00:00.000000001", tz=PARIS),
            pd.Timedelta(5, "ns"),
            pd.Period("2020Q1"),
            pd.Interval(0, 1, "left"),
            "text",
        ]
    ),
    "months": pd.date_range("2020-01-31", periods=8, freq="ME", name="month"),
    "clock change": pd.date_range("2020-10-25", periods=8, freq="h", tz=PARIS),
    "fixed offset": pd.date_range("2020", periods=8, tz=dt.timezone(dt.timedelta(hours=5.5))),
    "durations": pd.timedelta_range("1s", periods=8, freq="2min"),
    "quarters": pd.period_range("2019Q3", periods=8, freq="Q-NOV"),
    "intervals": pd.interval_range(0.0, 4.0, 8, closed="left"),
    "categories": pd.CategoricalIndex(list("hgfedcba"), list("zabcdefgh"), ordered=True),
    "levels": pd.MultiIndex.from_product(
        [["b", "a"], pd.date_range("2020", periods=4)], names=["firm", None]
    ),
}


def reloaded(fit, path):
    fit.save(path)
    return sbfa.load(path)


@pytest.mark.parametrize("kind", KINDS)
def test_a_loaded_fit_is_the_saved_one_and_extends_alike(kind, path):
    fit = short_fit(kind)
    loaded = reloaded(fit, path)
    assert_same_draws(loaded, fit)
    assert str(loaded.summary()) == str(fit.summary())
    assert_same_draws(loaded.extend(30), fit.extend(30))


@pytest.mark.parametrize(
    "options",
    [
        {"slab": sbfa.GaussianSlab(2), "variances": sbfa.InverseGammaPrior(2, 1), "boost": None},
        {"slab": sbfa.FractionalSlab(0.01), "sparsity": sbfa.SparsityPrior(a0=0.3, b0=1)},
        {"slab": sbfa.FractionalSlab("risk"), "tempering": False, "standardize": False},
        {"slab": sbfa.HierarchicalSlab(3, 2), "tuning": sbfa.Tuning(split_shapes=(1, 2))},
    ],
)
def test_settings_are_kept(options, path):
    fit = sbfa.Sampler(example(), **options).run(**TINY | {"seed": 2**100})
    assert_same_draws(reloaded(fit, path), fit)


@pytest.mark.parametrize("kind", LABELS)
def test_labels_are_kept_whole(kind, path):
    labels = LABELS[kind]
    data = example().set_axis(labels, axis=1).set_axis(labels[np.arange(80) % 8])
    loaded = reloaded(sbfa.Sampler(data).run(**TINY), path)
    for found, given in ((loaded.covariance.index, labels), (loaded.impute().index, data.index)):
        pd.testing.assert_index_equal(found, given, exact=True)
        assert list(map(type, found)) == list(map(type, given))
        assert getattr(found, "freq", None) == getattr(given, "freq", None)


def test_labels_without_a_saved_form_become_text_with_a_warning(path):
    data = example().set_axis([Fraction(1, n) for n in range(2, 10)], axis=1)
    fit = sbfa.Sampler(data).run(**TINY)
    with pytest.warns(sbfa.DataWarning, match="Fraction were saved as text"):
        fit.save(path)
    assert list(sbfa.load(path).covariance.index) == [f"1/{n}" for n in range(2, 10)]


def test_notes_and_dropped_columns_are_kept(path):
    data = example()
    data.insert(2, "flat", 1.0)
    with pytest.warns(sbfa.DataWarning, match="flat"):
        fit = sbfa.Sampler(data).run(**SHORT)
    loaded = reloaded(fit, path)
    assert "flat" in str(loaded.summary())
    assert_same(loaded.scores(data), fit.scores(data))


def test_saving_a_loaded_fit_gives_the_same_bytes(saved, tmp_path):
    sbfa.load(saved).save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == saved.read_bytes()


def test_the_file_needs_only_json_and_numpy_without_pickle(saved):
    with ZipFile(saved) as archive:
        assert json.loads(archive.read("sbfa.json"))["format"] == 3
    with np.load(saved, allow_pickle=False) as members:
        kinds = {members[name].dtype.kind for name in members if name != "sbfa.json"}
    assert {"f"} <= kinds <= set("biufmM")


def test_a_file_from_a_big_endian_machine(fit, saved):
    change_array(saved, "run/data/root.npy", lambda values: values.astype(">f8"))
    assert_same_draws(sbfa.load(saved).extend(5), fit.extend(5))


def test_a_long_array_in_either_order_is_read_whole(path):
    values = np.random.default_rng(0).random((400, 201))
    with ZipFile(path, "w") as archive:
        writer = Writer(archive)
        places = [writer.array(values, "c"), writer.array(np.asfortranarray(values), "f")]
    with ZipFile(path) as archive:
        for place in places:
            assert_same(Reader(archive, path.stat().st_size).array(place), values)


def test_saving_says_why_it_cannot(fit, tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        fit.save(tmp_path / "absent" / "fit")
    with pytest.raises(IsADirectoryError, match="folder"):
        fit.save(tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("record", [Run, PreparedData, Draws])
def test_the_manual_describes_every_field(record):
    manual = (Path(__file__).parents[2] / "docs" / "file-format.md").read_text(encoding="utf-8")
    assert [field.name for field in fields(record) if f"`{field.name}`" not in manual] == []
