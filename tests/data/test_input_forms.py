"""Every form of the same data gives the same result, and unusable forms say why."""

import io
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from data_examples import assert_same, factor_frame, prepared, with_gaps, with_reference
from scipy import sparse

from sbfa import DataError, DataWarning
from sbfa._data import prepare

ITEMS = (2 * factor_frame() + 10).round()


def read_only(frame):
    values = frame.to_numpy(copy=True)
    values.flags.writeable = False
    return values


def polars_frame(frame):
    return pytest.importorskip("polars").from_dict(frame.to_dict("list")).fill_nan(None)


FORMS = {
    "array": lambda frame: frame.to_numpy(),
    "c order": lambda frame: np.ascontiguousarray(frame),
    "strided": lambda frame: np.repeat(frame.to_numpy(), 2, axis=1)[:, ::2],
    "read-only": read_only,
    "big-endian": lambda frame: frame.to_numpy().astype(">f8"),
    "float16": lambda frame: frame.to_numpy(np.float16),
    "float32": lambda frame: frame.astype(np.float32),
    "long double": lambda frame: frame.to_numpy(np.longdouble),
    "nullable integers": lambda frame: frame.astype("Int8"),
    "nullable floats": lambda frame: frame.astype("Float64"),
    "objects": lambda frame: frame.astype("Int64").astype(object),
    "decimals": lambda frame: frame.map(Decimal),
    "sparse columns": lambda frame: frame.astype(pd.SparseDtype(float)),
    "sparse matrix": lambda frame: sparse.coo_array(frame.to_numpy()),
    "masked": lambda frame: np.ma.masked_equal(frame.fillna(-1).to_numpy(int), -1),
    "masked infinity": lambda frame: np.ma.masked_invalid(frame.fillna(np.inf).to_numpy()),
    "records": lambda frame: frame.to_records(index=False),
    "lists": lambda frame: frame.to_numpy().tolist(),
    "mapping": lambda frame: frame.to_dict("list"),
    "list of mappings": lambda frame: frame.to_dict("records"),
    "polars": polars_frame,
    "lazy polars": lambda frame: polars_frame(frame).lazy(),
    "pyarrow": lambda frame: pytest.importorskip("pyarrow").table(frame),
    "pyarrow columns": lambda frame: (
        pytest.importorskip("pyarrow").table(frame).to_pandas(types_mapper=pd.ArrowDtype)
    ),
    "xarray": lambda frame: pytest.importorskip("xarray").DataArray(frame),
}


@pytest.fixture(scope="module", params=[0, 0.05])
def example(request):
    return with_reference(with_gaps(ITEMS, request.param))


@pytest.mark.parametrize("form", FORMS)
def test_forms_agree(form, example):
    frame, reference = example
    result = prepared(FORMS[form](frame))
    assert_same(result, reference)
    np.testing.assert_array_equal(result.observations, frame)
    assert list(result.variables) in (list(frame.columns), list(range(6)))


@pytest.mark.parametrize("dtype", [np.uint8, np.int64])
def test_integers(dtype):
    assert_same(prepared(ITEMS.to_numpy(dtype)), prepared(ITEMS))


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("shape", [(60, 6), (7, 6), (6, 6), (20, 50), (3, 3), (3, 40)])
def test_root_has_the_cross_products(shape, standardize):
    frame = factor_frame(*shape) * np.arange(1, shape[1] + 1) + 5
    result = prepared(frame, standardize=standardize)
    covariance = frame.corr() if standardize else frame.cov()
    np.testing.assert_allclose(result.root.T @ result.root, (shape[0] - 1) * covariance, atol=1e-9)
    np.testing.assert_allclose(result.mean, frame.mean())
    np.testing.assert_allclose(result.scale, frame.std() if standardize else 1)
    assert len(result.root) == min(shape)
    assert result.root.flags.c_contiguous
    assert result.expected_root is result.root
    if shape[0] > shape[1]:
        assert (np.diag(result.root) > 0).all()
        assert not np.tril(result.root, -1).any()


def test_input_is_neither_changed_nor_shared():
    values = with_gaps(ITEMS, 0.1).to_numpy(copy=True)
    values[0, 0] = 999
    before = values.copy()
    result = prepared(values, "999")
    np.testing.assert_array_equal(values, before)
    values[:] = 0
    np.testing.assert_array_equal(result.observations, before)
    assert isinstance(result.variables, pd.RangeIndex)


def test_units_and_large_means_do_not_matter():
    frame = factor_frame()
    reference = prepared(frame)
    np.testing.assert_allclose(prepared(frame * np.logspace(-8, 8, 6)).root, reference.root)
    np.testing.assert_allclose(prepared(frame * np.logspace(-90, 90, 6)).root, reference.root)
    np.testing.assert_allclose(prepared(ITEMS + 1e14).root, prepared(ITEMS).root, atol=1e-12)


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index(["é", "变量", "x" * 500, "=1+1", "", " "]),
        pd.Index([3, "3a", 2.5, ("a", 1), pd.Timestamp("2020-01-01"), True], tupleize_cols=False),
        pd.MultiIndex.from_product([["a", "b"], [1, 2, 3]]),
        pd.date_range("2020-01-01", periods=6),
    ],
)
def test_labels_are_kept_whole(labels):
    frame = ITEMS.set_axis(labels, axis=1)
    pd.testing.assert_index_equal(prepared(frame).variables, labels)
    frame.iloc[:, 3] = 1.0
    assert list(prepared(frame, "1 constant column").variables) == list(labels.delete(3))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["a", "a", "a.1", "a", "b", "c"], ["a", "a.2", "a.1", "a.3", "b", "c"]),
        ([0, 1, 0, 2, 3, 4], [0, 1, "0.1", 2, 3, 4]),
    ],
)
def test_repeated_names_are_numbered(labels, expected):
    result = prepared(ITEMS.set_axis(labels, axis=1), "repeated name")
    assert list(result.variables) == list(result.observations) == expected
    assert_same(result, prepared(ITEMS))


def test_empty_constant_and_text_are_dropped():
    frame = ITEMS.assign(
        nothing=np.nan,
        wave=3,
        rounding=[0.1 + 0.2, 0.3] * 30,
        name=["007", *(f"person {i}" for i in range(59))],
        code=[f"1_{i}" for i in range(60)],
        day=pd.date_range("2020-01-01", periods=60, tz="UTC"),
        wait=pd.to_timedelta(np.arange(60), "s"),
        group=pd.Categorical(["a", "b"] * 30),
    ).reindex([*range(10), -1, *range(10, 60), -2])
    frame.loc[-1, "wave"] = 3
    result = prepared(
        frame,
        "5 columns of text",
        "1 empty column: 'nothing'",
        "'wave', 'rounding'",
        "2 empty rows",
    )
    assert_same(result, prepared(ITEMS))
    pd.testing.assert_frame_equal(result.observations, ITEMS, check_index_type=False)
    assert result.dropped == tuple(range(6, 14))


def test_numbers_stored_as_text_or_categories():
    frame = with_gaps(ITEMS, 0.1)
    stored = frame.assign(
        v0=[" N/A" if np.isnan(cell) else f" {cell}" for cell in frame.v0],
        v1=frame.v1.astype("category"),
    )
    assert_same(prepared(stored, "to numbers: 'v0', 'v1'"), prepared(frame))


def with_cell(value):
    frame = ITEMS.astype(object).set_axis([f"row{i}" for i in range(60)])
    frame.loc["row7", "v2"] = value
    return frame


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (with_cell(np.inf), r"'v2' has an infinite value \(inf\) in row 'row7'"),
        (with_cell(-1e300), "'v2' has a value too large"),
        (with_cell("<0.5"), "'v2' should hold numbers but has '<0.5' in row 'row7'"),
        (with_cell("1,5"), "'v2' holds formatted numbers such as '1,5' in row 'row7'"),
        (ITEMS.assign(v1="12%"), "'v1' holds formatted numbers"),
        (ITEMS.assign(v1=pd.Categorical(["no", "yes"] * 30, ordered=True)), "ordered categories"),
        (ITEMS.to_numpy() + 1j, "complex"),
        (ITEMS.assign(v3=ITEMS.v3 * 1e-200), "'v3' differ by less than"),
        (ITEMS[:2], "2 rows"),
        (ITEMS[:0], "0 rows"),
        (ITEMS[:2].reindex(range(9)), "2 rows"),
        ([], "0 rows"),
        (ITEMS.iloc[:, :2], "2 usable variables"),
        (ITEMS.iloc[:, :0], "0 usable variables"),
        (ITEMS * np.nan, "0 usable variables.*6 empty columns"),
        (ITEMS.iloc[:, :2].assign(copy=ITEMS.v0), "2 usable variables.*'copy'"),
        (ITEMS.v0, "two dimensions"),
        ([1.0, 2.0, 3.0], "two dimensions"),
        (np.zeros((4, 4, 4)), "two dimensions"),
        ([[1, 2, 3], [1, 2], [3, 2, 1]], "Row 1 has 2 cells"),
        ({"a": [1, 2], "b": [1]}, "equal length"),
    ],
)
def test_unusable_data_name_the_cause(data, message):
    with pytest.raises(DataError, match=message):
        prepare(data, standardize=True)


@pytest.mark.parametrize("data", ["returns.csv", Path("returns.csv"), io.StringIO("a,b")])
def test_a_file_points_to_the_reader(data):
    with pytest.raises(TypeError, match="read_table"):
        prepare(data, standardize=True)


def test_other_objects_are_refused():
    with pytest.raises(TypeError, match="not NoneType"):
        prepare(None, standardize=True)


def test_the_readers_notes_are_kept_but_not_repeated():
    frame = ITEMS.assign(wave=1)
    frame.attrs["sbfa_notes"] = ["Skipped a title."]
    with pytest.warns(DataWarning) as caught:
        result = prepare(frame, standardize=True)
    assert result.notes == ("Skipped a title.", "Dropped 1 constant column: 'wave'.")
    assert [(str(each.message), each.filename) for each in caught] == [(result.notes[1], __file__)]


def test_question_texts_follow_their_variables():
    frame = ITEMS.assign(v0=1)
    frame.attrs["sbfa_texts"] = {"v0": "I am constant", "v2": "I plan ahead"}
    assert prepared(frame, "constant").texts == ("", "I plan ahead", "", "", "")
    assert prepared(ITEMS).texts == ()
