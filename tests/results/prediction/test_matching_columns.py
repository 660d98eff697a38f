import numpy as np
import pandas as pd
import pytest
from known_draws import sample_of, some_draws, some_rows

from sbfa import DataError, DataWarning
from sbfa._data import prepare, prepare_covariance
from sbfa._results.prediction import impute, log_likelihood

ROWS, NEW = some_rows(), some_rows(9, seed=5)
DRAWS = some_draws([2, 1, 2])
SAMPLE = sample_of(prepare(ROWS, standardize=True), DRAWS)
EXPECTED = log_likelihood(SAMPLE, NEW)


def with_constant(frame):
    return frame.assign(wave=1.0)[["a", "b", "wave", *"cdefg"]]


@pytest.mark.parametrize(
    "data",
    [
        NEW.iloc[:, ::-1],
        NEW.assign(name="someone", ratio=np.inf),
        NEW.to_numpy(),
        NEW.to_numpy().tolist(),
        pd.DataFrame(NEW.to_numpy()),
        NEW.astype("Float64"),
        [NEW[:4], NEW[4:]],
    ],
)
def test_forms_of_new_rows_agree(data):
    np.testing.assert_allclose(log_likelihood(SAMPLE, data), EXPECTED)


@pytest.mark.parametrize("form", [pd.Series, dict, list, np.array])
def test_one_row_gets_what_it_gets_among_others(form):
    np.testing.assert_allclose(log_likelihood(SAMPLE, form(NEW.iloc[3])), EXPECTED.iloc[[3]])


def test_no_rows():
    assert log_likelihood(SAMPLE, NEW[:0]).empty
    assert impute(SAMPLE, NEW[:0]).mean.shape == (0, 7)


@pytest.mark.parametrize("fitted_form", [pd.DataFrame, np.array])
@pytest.mark.parametrize("new_form", [pd.DataFrame, np.array])
@pytest.mark.parametrize("new", [NEW, with_constant(NEW)])
def test_dropped_columns_may_be_given_or_not(fitted_form, new_form, new):
    with pytest.warns(DataWarning, match="constant"):
        data = prepare(fitted_form(with_constant(ROWS)), standardize=True)
    np.testing.assert_allclose(log_likelihood(sample_of(data, DRAWS), new_form(new)), EXPECTED)


@pytest.mark.parametrize(
    "labels",
    [
        pd.Index([6, 5, 4, 3, 2, 1, 0]),
        pd.Index(range(1, 8)),
        pd.RangeIndex(7),
        pd.MultiIndex.from_product([["x"], list("abcdefg")]),
    ],
)
def test_labels_of_any_kind_match_by_name_and_arrays_by_position(labels):
    sample = sample_of(prepare(ROWS.set_axis(labels, axis=1), standardize=True), DRAWS)
    new = NEW.set_axis(labels, axis=1)
    for data in (new, new.iloc[:, ::-1], new.to_numpy(), [new.to_numpy()]):
        np.testing.assert_allclose(log_likelihood(sample, data), EXPECTED)


def test_repeated_names_match_in_order():
    with pytest.warns(DataWarning, match="repeated"):
        data = prepare(ROWS.set_axis(list("aabbbcd"), axis=1), standardize=True)
    new = NEW.set_axis(list("aabbbcd"), axis=1)
    np.testing.assert_allclose(log_likelihood(sample_of(data, DRAWS), new), EXPECTED)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (NEW.drop(columns=["b", "e"]), "lack 2 columns of the fit: 'b', 'e'"),
        (NEW.rename(columns=str.upper), "lack 7 columns"),
        (NEW.to_numpy()[:, 1:], "6 columns, but the fit was given 7"),
        (NEW.assign(c="high"), "'c' should hold numbers but has 'high' in row 'r0'"),
        (NEW.assign(c=np.inf), "'c' has an infinite value"),
    ],
)
def test_rows_that_do_not_match(data, message):
    with pytest.raises(DataError, match=message):
        impute(SAMPLE, data)


def test_results_can_be_edited_without_changing_the_fit():
    result = impute(SAMPLE).mean
    result.iloc[:] = 0.0
    result.index.name = result.columns.name = "edited"
    pd.testing.assert_frame_equal(SAMPLE.data.observations, some_rows())


def test_a_fit_to_a_matrix_needs_rows_and_needs_them_centred():
    rows = some_rows(share=0)
    sample = sample_of(prepare_covariance(rows.cov(), len(rows), standardize=True), DRAWS)
    with pytest.raises(DataError, match="Pass the rows"):
        log_likelihood(sample)
    with pytest.warns(DataWarning, match="do not look centred"):
        log_likelihood(sample, rows)
    expected = log_likelihood(sample_of(prepare(rows, standardize=True), DRAWS))
    pd.testing.assert_series_equal(log_likelihood(sample, rows - rows.mean()), expected)
