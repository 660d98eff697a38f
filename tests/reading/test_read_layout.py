"""Headers, row labels, chosen columns and matrices."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sbfa

VALUES = [[1.5, 2, 3], [4, 0.5, 6], [7, 8, 0.25], [2, 1, 0.75]]
LINES = ["1.5,2,3", "4,0.5,6", "7,8,0.25", "2,1,0.75"]
ABC, WXYZ = ["a", "b", "c"], ["w", "x", "y", "z"]
NAN = np.nan


def file(header, labels=None, separator=","):
    lines = [line.replace(",", separator) for line in LINES]
    if labels:
        lines = [f"{label}{separator}{line}" for label, line in zip(labels, lines, strict=True)]
    return "\n".join(filter(None, [header, *lines])) + "\n"


LAYOUTS = {
    "no labels": (file("a,b,c"), ABC, range(4)),
    "no header": (file(""), ["V1", "V2", "V3"], range(4)),
    "no header, spaces": (file("", separator=" "), ["V1", "V2", "V3"], range(4)),
    "no header, commas": (file("", separator=";").replace(".", ","), ["V1", "V2", "V3"], range(4)),
    "no header, labels": (file("", WXYZ), ["V2", "V3", "V4"], WXYZ),
    "no header, a title": (file("My data"), ["V1", "V2", "V3"], range(4)),
    "write.csv": (file('"","a","b","c"', ['"1"', '"2"', '"5"', '"7"']), ABC, [1, 2, 5, 7]),
    "write.table": (file('"a" "b" "c"', ['"w w"', *"xyz"], " "), ABC, ["w w", *"xyz"]),
    "write.table, numbered": (file("a\tb\tc", "1234", "\t"), ABC, [1, 2, 3, 4]),
    "labels with spaces": (file("n a b c", ["New York", *"xyz"], " "), ABC, ["New York", *"xyz"]),
    "labels with numbers": (
        file("firm\ta\tb\tc", [f"F {n}00" for n in "1234"], "\t"),
        ABC,
        [f"F {n}00" for n in "1234"],
    ),
    "pandas' defaults": (file(",0,1,2", "0123"), ["0", "1", "2"], range(4)),
    "pandas without an index": (file("0,1,2"), ["0", "1", "2"], range(4)),
    "years as names": (file("land,2001,2002,2003", WXYZ), ["2001", "2002", "2003"], WXYZ),
    "codes as names": (file("id,907,13,450", "1234"), ["907", "13", "450"], [1, 2, 3, 4]),
    "some numbers as names": (file("7,3,total"), ["7", "3", "total"], range(4)),
    "names that spell missing": (file("NA,ND,null,c", WXYZ), ["ND", "null", "c"], WXYZ),
    "repeated and blank names": (file("id,a,a,", "1234"), ["a", "a_2", "V4"], [1, 2, 3, 4]),
    "names over two lines": (file('"a\nx",b,c'), ["a x", "b", "c"], range(4)),
    "names in two rows": (file("x,,y\na,b,a"), ["x a", "x b", "y a"], range(4)),
    "mixed ids": (file("ID,a,b,c", ["007", "8", "A9", "10"]), ABC, ["007", "8", "A9", "10"]),
    "a key above ids": (file("id,a,b,c\nkey,1,2,3", "1234"), ABC, [1, 2, 3, 4]),
    "a year below": (file("a,b,c") + "\n2020,,\n", ABC, range(4)),
    "a row commented out": (file("n,a,b,c", WXYZ) + "# v,4,5,6\n", ABC, WXYZ),
    "year and quarter": (
        file("year,quarter,a,b,c", [f"2020,{n}" for n in "1234"]),
        ABC,
        [2020] * 4,
    ),
    "a counter": (file("day,a,b,c", "2358"), ABC, [2, 3, 5, 8]),
    "Namibia and Max": (file("n,a,b,c", ["x", "NA", "y", "Max"]), ABC, ["x", "NA", "y", "Max"]),
    "a firm called Total": (file("n,a,b,c", ["w", "Total", *"yz"]), ABC, ["w", "Total", *"yz"]),
    "summary rows": (file("n,a,b,c", WXYZ) + "Mean,3,3,2\nSD,2,3,2\n", ABC, WXYZ),
    "summary without labels": (file("a,b,c") + "Total,11.5,10\n", ABC, range(4)),
    "sums without labels": (file("a,b,c") + "14.5,11.5,10\n", ABC, range(4)),
    "ambiguous dates": (
        file("date,a,b,c", ["1/2/2020", "1/3/2020", "1/4/2020", "1/5/2020"]),
        ABC,
        ["1/2/2020", "1/3/2020", "1/4/2020", "1/5/2020"],
    ),
    "first of the month": (
        file("date,a,b,c", ["11/1/2020", "12/1/2020", "1/1/2021", "2/1/2021"]),
        ABC,
        pd.date_range("2020-11", periods=4, freq="MS"),
    ),
    "year and month": (
        file(",a,b,c", ["202011", "202012", "202101", "202102"]),
        ABC,
        pd.date_range("2020-11", periods=4, freq="MS"),
    ),
}


@pytest.mark.parametrize("case", LAYOUTS)
def test_names_and_labels(read, case):
    content, names, labels = LAYOUTS[case]
    frame = read(content)
    np.testing.assert_array_equal(frame, VALUES)
    assert list(frame.columns) == names
    assert list(frame.index) == list(labels)


def test_answers_that_ascend_are_not_a_header(read):
    assert read("1,2,3,4\n4,1,1,2\n2,5,3,1\n").shape == (3, 4)


def test_a_measurement_is_not_taken_for_labels(read):
    assert list(read(file("time,b,c")).columns) == ["time", "b", "c"]
    assert list(read("age,b,c\n21,1,2\n25,2,2\n30,3,1\n").columns) == ["age", "b", "c"]


def test_the_index_can_be_chosen_or_declined(read):
    content = file("id,a,b,c", "1234")
    assert list(read(content, index=None).columns) == ["id", *ABC]
    assert list(read(content, index="b", drop="id").index) == ["2", "0.5", "8", "1"]
    assert read(file("0,1,2"), header=None).shape == (5, 3)


def test_a_second_id_is_left_out(read):
    frame = read("a,user_id,b,date\n1,70,2,2020-01-01\n3,41,5,2020-01-02\n")
    assert list(frame.columns) == ["a", "b"]
    assert frame.index.name == "date"
    assert frame.attrs["sbfa_notes"] == ["Left out column 'user_id' (ids)."]


def test_rows_without_values_keep_their_place(read):
    frame = read("id,a,b\n1,,\n2,3,4\n3,NA,NA\n4,5,7\n5,,\n")
    assert frame.index.tolist() == [1, 2, 3, 4, 5]
    assert frame["a"].isna().tolist() == [True, False, True, False, True]


def test_survey_export_with_three_header_rows(read):
    frame = read(
        "StartDate,Progress,Duration (in seconds),ResponseId,Q1,Q2,Q3,Q4\n"
        'Start Date,Progress,Duration (in seconds),Response ID,"I\ntalk",I plan,I fret,Why?\n'
        + ",".join(f'"{{""ImportId"":""QID{n}""}}"' for n in range(8))
        + "\n2024-03-01 10:00:00,100,312,R_1a,4,2,5,\n"
        '2024-03-01 11:30:00,100,95,R_2b,1,,3,"no time,\nsorry"\n'
        "2024-03-02 09:15:00,50,20,R_3c,2,3,-99,\n",
        missing=-99,
    )
    assert list(frame.columns) == ["Q1", "Q2", "Q3"]
    assert list(frame.index) == ["R_1a", "R_2b", "R_3c"]
    np.testing.assert_array_equal(frame, [[4, 2, 5], [1, NAN, 3], [2, 3, NAN]])
    assert len(frame.attrs["sbfa_notes"]) == 3


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"columns": ["c", "Q1"]}, ["c", "Q1"]),
        ({"columns": ["id", "q1"]}, ["Q1"]),
        ({"columns": "Q*"}, ["Q1", "Q2"]),
        ({"columns": "Q2:c"}, ["Q2", "c"]),
        ({"columns": [2, "3:4"], "drop": "Q2"}, ["Q1", "c"]),
        ({"drop": ["Q*"]}, ["c"]),
    ],
)
def test_choosing_columns(read, options, names):
    frame = read(file("id,Q1,Q2,c", "1234"), **options)
    expected = pd.DataFrame(VALUES, pd.Index([1, 2, 3, 4], name="id"), ["Q1", "Q2", "c"])
    pd.testing.assert_frame_equal(frame, expected[names])


def test_a_bad_cell_does_not_matter_in_a_column_left_out(read):
    assert read(file("a,b,c").replace("0.5", "half"), drop="b").shape == (4, 2)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"columns": "alpah"}, sbfa.DataError, "Did you mean 'alpha'"),
        ({"drop": "*"}, sbfa.DataError, "no column of numbers"),
        ({"missing": {"z": 9}}, sbfa.DataError, "no column 'z'"),
        ({"table": 2}, sbfa.DataError, "no tables match 2"),
        ({"sheet": 1}, sbfa.DataError, "no sheets"),
        ({"header": 9}, sbfa.DataError, "line 9"),
        ({"header": 0}, ValueError, "counted from 1"),
        ({"separator": "::"}, ValueError, "one character"),
        ({"encoding": "hex"}, ValueError, "text encoding"),
        ({"decimal": "dot"}, ValueError, "decimal"),
        ({"missing": [None]}, TypeError, "number or a string"),
    ],
)
def test_bad_options(read, options, error, words):
    with pytest.raises(error, match=words):
        read(file("alpha,b,c"), **options)


@pytest.mark.parametrize("header", ["gene,about,w,x,y,z", "gene,about,2001,2002,2003,2004"])
def test_transpose(read, header):
    rows = "a,one,1.5,4,7,2\nb,two,2,0.5,8,1\nc,three,3,6,0.25,0.75\nd,four,1,1,2,2\n"
    frame = read(f"{header}\n{rows}", transpose=True, drop="d")
    np.testing.assert_array_equal(frame, VALUES)
    assert list(frame.columns) == ABC
    assert list(map(str, frame.index)) == header.split(",")[2:]


def test_a_code_that_a_long_file_declares_is_missing_after_widening(read):
    answers = np.arange(18).reshape(6, 3) % 5
    answers[2, 1] = -9
    rows = (f"{person},{ABC[item]},{answer}" for (person, item), answer in np.ndenumerate(answers))
    content = "\n".join(["Missing data are indicated by -9", "id,item,response", *rows])
    np.testing.assert_array_equal(read(content, widen=True), np.where(answers < 0, NAN, answers))


LOWER = np.array([[1, NAN, NAN, NAN], [0.5, 1, NAN, NAN], [0.4, 0.3, 1, NAN], [-0.2, 0.1, 0.6, 1]])
V = ["V1", "V2", "V3", "V4"]
LISTED = ["1. Word span", "2. x", "3. y", "4. z"]
TRIANGLES = {
    "ragged": (",w,x,y,z\nw,1\nx,.5,1\ny,.4,.3,1\nz,-.2,.1,.6,1\n", WXYZ, LOWER),
    "padded": ("v,w,x,y,z\nw,1,,,\nx,.5,1,,\ny,.4,.3,1,\nz,-.2,.1,.6,1\n", WXYZ, LOWER),
    "labels only": ("w,1\nx,.5,1\ny,.4,.3,1\nz,-.2,.1,.6,1\n", WXYZ, LOWER),
    "header only": ("w x y z\n1\n.5 1\n.4 .3 1\n-.2 .1 .6 1\n", WXYZ, LOWER),
    "numbers only": ("1.0\n.5 1.0\n.4 .3 1.0\n-.2 .1 .6 1.0\n", V, LOWER),
    "spaces": ("  w x y z\nw 1\nx .5 1\ny .4 .3 1\nz -.2 .1 .6 1\n", WXYZ, LOWER),
    "decimal commas": ("w;1\nx;0,5;1\ny;0,4;0,3;1\nz;-0,2;0,1;0,6;1\n", WXYZ, LOWER),
    "in a book": (
        "Table 3\n\nTest 1 2 3 4\n1. Word span 1.00\n2. x .50 1.00\n3. y .40 .30 1.00\n"
        "4. z -.20 .10 .60 1.00\n\nN = 145\n",
        LISTED,
        LOWER,
    ),
    "in a journal": (
        "Variable,1,2,3,4\n1. Word span,\u2014,,,\n2. x,.50**,\u2014,,\n3. y,.40*,.30,\u2014,\n"
        "4. z,\u2212.20,.10,.60**,\u2014\nNote. *p < .05,,,,\n",
        LISTED,
        LOWER,
    ),
    "with means": (
        ",w,x,y,z\nw,1\nx,.5,1\ny,.4,.3,1\nz,-.2,.1,.6,1\nMean,3,4,5,6\nSD,1,2,1,2\n",
        WXYZ,
        LOWER,
    ),
    "with means beside": (
        "v,M,SD,1,2,3\nw,3,1,,,\nx,4,2,.5,,\ny,5,1,.4,.3,\nz,6,2,-.2,.1,.6\n",
        WXYZ,
        LOWER,
    ),
    "no diagonal": (",w,x,y\nw\nx,.5\ny,.4,.3\nz,-.2,.1,.6\n", WXYZ, LOWER),
    "no diagonal, no first row": (",w,x,y\nx,.5\ny,.4,.3\nz,-.2,.1,.6\n", WXYZ, LOWER),
    "covariances": (",w,x,y,z\nw,10\nx,5,10\ny,4,3,10\nz,-2,1,6,10\n", WXYZ, LOWER * 10),
    "upper": (",w,x,y,z\nw,1,.5,.4,-.2\nx,,1,.3,.1\ny,,,1,.6\nz,,,,1\n", WXYZ, LOWER.T),
    "upper, spaces": ("w x y z\nw 1 .5 .4 -.2\nx   1 .3 .1\ny     1 .6\nz     1\n", WXYZ, LOWER.T),
    "upper, no labels": ("w,x,y,z\n1,.5,.4,-.2\n,1,.3,.1\n,,1,.6\n,,,1\n", WXYZ, LOWER.T),
    "upper, no diagonal": (
        ",w,x,y,z\nw,-,.5,.4,-.2\nx,,-,.3,.1\ny,,,-,.6\nz,,,,-\n",
        WXYZ,
        LOWER.T,
    ),
    "full, no labels": (
        "w,x,y,z\n1,.5,.4,-.2\n.5,1,.3,.1\n.4,.3,1,.6\n-.2,.1,.6,1\n",
        WXYZ,
        np.fmax(LOWER, LOWER.T),
    ),
}


@pytest.mark.parametrize("case", TRIANGLES)
def test_a_matrix_comes_back_square(read, case):
    content, names, expected = TRIANGLES[case]
    frame = read(content)
    np.testing.assert_allclose(frame, expected, rtol=1e-15)
    assert list(frame.columns) == list(frame.index) == names


def test_dropping_a_variable_of_a_matrix_drops_its_row(read):
    frame = read(TRIANGLES["ragged"][0], drop="x")
    np.testing.assert_array_equal(frame, LOWER[np.ix_([0, 2, 3], [0, 2, 3])])
    assert list(frame.index) == ["w", "y", "z"]


def test_a_triangle_that_lacks_a_number_is_refused(read):
    with pytest.raises(sbfa.DataError, match="line 4"):
        read(",w,x,y,z\nw,1\nx,.5,1\ny,.4,1\nz,-.2,.1,.6,1\n")


def test_series_that_start_one_after_another_are_not_a_triangle(read):
    frame = read("year,a,b,c\n2001,1,,\n2002,2,5,\n2003,4,1,3\n")
    assert list(frame.index) == [2001, 2002, 2003]


CELLS = ["", "1", "2", "3", "0.5", "1,5", "NA", "a", "id", "Total", "2020-01-01", "#", '"', "-"]


@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=7),
    separator=st.sampled_from(",; "),
    transpose=st.booleans(),
)
def test_any_text_gives_a_table_or_a_data_error(read, rows, separator, transpose):
    try:
        frame = read("\n".join(map(separator.join, rows)), transpose=transpose)
    except sbfa.DataError:
        return
    assert frame.size > 0
    assert frame.columns.is_unique
