"""One small table, written in the ways that people and programs write it."""

import numpy as np
import pandas as pd
import pytest

import sbfa

CLEAN = """\
date,Zürich,b,c
2020-01-13,1.25,-0.5,1200.5
2020-02-14,0.75,,980
2020-03-03,-1.5,2.125,1350.25
2020-04-20,2,1.5,1010.5
"""
VALUES = [[1.25, -0.5, 1200.5], [0.75, np.nan, 980], [-1.5, 2.125, 1350.25], [2, 1.5, 1010.5]]
DATES = pd.to_datetime(["2020-01-13", "2020-02-14", "2020-03-03", "2020-04-20"])
HEAD, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = CLEAN.replace(",,", ",NA,").replace(",", "   ")


def with_dates(pattern):
    lines = (day.strftime(pattern) + row[10:] for day, row in zip(DATES, ROWS, strict=True))
    return HEAD + "".join(lines)


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


SAME_IN_SILENCE = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "blank lines": "\n" + CLEAN.replace("\n", "\n  \n"),
    "bare separators below": CLEAN + ",,,\n,,,\n",
    "separator ends every line": each_line(lambda line: line + ","),
    "separator ends the data": HEAD + BODY.replace("\n", ",\n"),
    "separator ends the header": HEAD.replace("\n", ",\n") + BODY,
    "empty first column": each_line(lambda line: "," + line),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": SPACED,
    "commented header": "# " + SPACED,
    "padding": CLEAN.replace(",", " , "),
    "no-break padding": CLEAN.replace(",", "\u00a0,"),
    "all quoted": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "declared separator": "sep=^\n" + CLEAN.replace(",", "^"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "markdown": each_line(lambda line: f"| {line.replace(',', ' | ')} |").replace(
        "\n", "\n|---|--:|--:|--:|\n", 1
    ),
    "decimal comma": GERMAN,
    "quoted decimal comma": "".join('"' + x.replace(";", '","') + '"\n' for x in GERMAN.split()),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands points": GERMAN.replace("1200,5", "1.200,5"),
    "thousands spaces": GERMAN.replace("1200,5", "1\u00a0200,5"),
    "thousands apostrophes": CLEAN.replace("1200.5", "1'200.5"),
    "exponents": CLEAN.replace("1200.5", "1.2005E+03").replace("980", "9.8D+02"),
    "typographic minus": CLEAN.replace(",-", ",\u2212"),
    "trailing minus": CLEAN.replace("-0.5", "0.5-"),
    "full-width digits": CLEAN.replace("980", "\uff19\uff18\uff10"),
    **{f"missing as {x}": CLEAN.replace(",,", f",{x},") for x in ("NA", "n/a", "nan", ".", "NULL")},
    **{f"dates as {x}": with_dates(x) for x in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y")},
    "dates as numbers": with_dates("%Y%m%d"),
}
SAME_WITH_A_NOTE = {
    "cp1252": (CLEAN.encode("cp1252"), "Windows-1252"),
    "title": ("Returns in 2020\n\n" + CLEAN, "line 1 as titles"),
    "padded title": ("Returns,,,\n,,,\n" + CLEAN, "line 1 as titles"),
    "title with commas": ("Returns, monthly, by firm, by city, in euros\n" + CLEAN, "line 1"),
    "title above spaces": ("Four words of title\n" + SPACED, "line 1"),
    "details with numbers": ("Year,2020\nRows,4\n\n" + CLEAN, "lines 1-2"),
    "padded details": ("Year,2020,,\nRows,4,,\n" + CLEAN, "lines 1-2"),
    "comments": ("# one, two, three, four\n# 2020\n" + CLEAN, "lines 1-2"),
    "comment among rows": (HEAD + ROWS[0] + "# checked\n" + "".join(ROWS[1:]), "line 3"),
    "row commented out": (HEAD + ROWS[0] + "# " + BODY, "line 3"),
    "group names": ("Details,Values,,\n" + CLEAN, "line 1"),
    "units": (HEAD + ",kg,kg,m\n" + BODY, "line 2"),
    "dashes for units": (HEAD + ",-,-,-\n" + BODY, "line 2"),
    "footnotes": (CLEAN + "\nSource: a bank, 2021\n* Estimated, in part, by us, roughly\n", "7-8"),
    "padded footnote": (CLEAN + "Source: a bank,,,\n", "line 6"),
    "footnote with a number": (CLEAN + "N,4\n", "line 6"),
    "footnote under spaces": (SPACED + "N = 4\n", "line 6"),
    "empty row": (HEAD + ROWS[0] + ",,,\n" + "".join(ROWS[1:]), "empty line 3"),
    "blank line": (HEAD + ROWS[0] + "\n" + "".join(ROWS[1:]), "line 3, as one table"),
    "totals": (CLEAN + "Total,2.5,3.125,4541.25\n", "line 6 ('Total')"),
    "totals in another language": (CLEAN + "Yhteensä,2.5,3.125,4541.25\n", "line 6"),
    "totals without a label": (CLEAN + ",2.5,3.125,4541.25\n", "line 6, which sums"),
    "subtotal": (HEAD + ROWS[0] + "Subtotal,1,2,3\n" + "".join(ROWS[1:]), "line 3"),
    "FRED-MD's codes": (HEAD + "Transform:,5,5,2\n" + BODY, "line 2 ('Transform:')"),
    "FRED-QD's codes": (HEAD + "factors,1,0,1\ntransform,5,5,2\n" + BODY, "lines 2-3"),
    "remarks": (each_line(lambda line: line + ",seen"), "column 'seen'"),
    "spreadsheet error": (CLEAN.replace(",,", ",#DIV/0!,"), "'#DIV/0!' as missing"),
    "dash": (CLEAN.replace(",,", ",-,"), "'-' as missing"),
    "declared code": ("Missing values are coded as -9.\n" + CLEAN.replace(",,", ",-9,"), "-9 as"),
    "brackets": (CLEAN.replace("-0.5", "(0.5)"), "negative in column 'b'"),
    "currency": (CLEAN.replace("1200.5", '"$1,200.50"'), "currency signs in column 'c'"),
}
REFUSED = {
    "empty": ("", "is empty"),
    "header only": (HEAD, "no numbers"),
    "word in a number": (CLEAN.replace("0.75", "about 1"), "line 3, column 'Zürich'.*missing="),
    "bound for a number": (CLEAN.replace("980", "<1000"), "line 3, column 'c'"),
    "words in the first row": (HEAD + "2020-01-01,shut,shut,shut\n" + BODY, "line 2.*'shut'"),
    "words in the last row": (CLEAN + "2020-05-01,shut,shut,shut\n", "line 6.*'shut'"),
    "mostly words": ("a,b,c\n1,x,2\n2,y,2\n5,3,1\n4,z,1\n3,2,3\n", "line 2, column 'b'"),
    "two words in a row": ("n,a,b,c\nu,1,2,3\nv,no,no,2\nw,1,2,4\n", "line 3, column 'a'"),
    "word after a spaced label": ("n a b\nu 1 2\nv no 3\nw 1 4\n", "line 3, column 'a'"),
    "only summaries": ("n,a,b\nMean,1,2\nSD,3,4\n", "no observations"),
    "underscore": (CLEAN.replace("980", "9_80"), "'9_80'"),
    "superscript": (CLEAN.replace("980", "980²"), "'980²'"),
    "cut short": (CLEAN[:-10], "line 5 has 3 cells.*4"),
    "cell left out": (SPACED.replace("NA", ""), "line 3 has 3 cells"),
    "unquoted thousands": (CLEAN.replace("1200.5", "1,200.5"), "line 2 has 5 cells"),
    "unquoted decimal commas": (CLEAN.replace(".", ","), "line 2 has 7 cells"),
    "open quote": (CLEAN.replace("0.75", '"0.75'), "quotation mark.*line 3"),
    "both decimal marks": (GERMAN.replace("0,75", "0.75"), "line 3.*decimal mark is ','"),
    "point or thousands": ("a;b;c\n1.234;5;6\n2.345;7;8\n", "line 2, column 'a'.*decimal="),
    "comma or thousands": ("a\tb\tc\n1,234\t5\t6\n2,345\t7\t8\n", "decimal="),
    "some percentages": (CLEAN.replace("0.75", "75%"), "among percentages"),
    "word among dates": (CLEAN.replace("2020-02-14", "Spring"), "line 3.*among dates"),
    "two tables": (CLEAN + "\n" + CLEAN, "2 tables"),
    "two files joined": (CLEAN + CLEAN, "2 tables"),
    "second table under a title": (CLEAN + "\nAnnual\n" + BODY, "(?s)2 tables.*Annual"),
    "narrower second table": (CLEAN + "\nx,y\n1,2\n3,4\n", "2 tables"),
    "answers as labels": ("a,b,c\nAgree,Agree,No\nNo,Agree,No\n", "give their order"),
    "web page": ("<!DOCTYPE html>\n<p>1,2,3</p>\n", "HTML"),
    "json": ('[{"a": 1, "b": 2}]', "JSON"),
    "binary": (bytes(range(256)), "not text"),
}


def assert_is_the_table(frame):
    np.testing.assert_array_equal(frame, VALUES)
    assert list(frame.columns) == ["Zürich", "b", "c"]
    assert list(frame.index) == list(DATES)
    assert frame.index.name == "date"


@pytest.mark.parametrize("case", SAME_IN_SILENCE)
def test_same_table_in_silence(read, case):
    frame = read(SAME_IN_SILENCE[case])
    assert_is_the_table(frame)
    assert frame.attrs["sbfa_notes"] == []


@pytest.mark.parametrize("case", SAME_WITH_A_NOTE)
def test_same_table_with_a_note(read, case):
    content, words = SAME_WITH_A_NOTE[case]
    frame = read(content)
    assert_is_the_table(frame)
    assert words in frame.attrs["sbfa_notes"][-1]


@pytest.mark.parametrize("case", REFUSED)
def test_refusal_names_the_file_and_the_cause(read, case):
    content, cause = REFUSED[case]
    with pytest.raises(sbfa.DataError, match=cause) as refusal:
        read(content)
    assert "data.csv: " in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CLEAN.replace(",,", ",refused,"), {"missing": "Refused"}),
        (CLEAN.replace(",,", ",-99.990,"), {"missing": [999, -99.99]}),
        (GERMAN.replace(";;", ";-99,99;"), {"missing": ["-99.99"]}),
        (CLEAN.replace(",,", ",2,"), {"missing": {"b": 2}}),
        (CLEAN + "2020-05-01,1\n", {"skip_rows": [6]}),
        ("w,x,y,z\n1,2,3,4\n" + CLEAN, {"header": 3}),
        (CLEAN.replace(",", ":"), {"separator": ":"}),
        (SPACED.replace(" ", "\t"), {"separator": "whitespace"}),
        (CLEAN.encode("mac-roman"), {"encoding": "mac-roman"}),
        ("First\n" + CLEAN.replace("5", "6") + "\nSecond\n" + CLEAN, {"table": "second"}),
        (HEAD + "".join(ROWS[:2]) + HEAD + "".join(ROWS[2:]), {"table": [1, 2]}),
        (HEAD + "1,2,3,4\n\nAnnual\n" + BODY, {"table": 2}),
    ],
)
def test_options_settle_what_the_file_leaves_open(read, content, options):
    assert_is_the_table(read(content, **options))


def test_decimal_option(read):
    content = "a;b;c\n1.234;5;6\n2.345;7;8\n"
    assert read(content, decimal=".")["a"].tolist() == [1.234, 2.345]
    assert read(content, decimal=",")["a"].tolist() == [1234, 2345]


def test_other_columns_settle_the_decimal_mark(read):
    assert read("a;b;c\n1.234;5,5;6\n2.345;7;8\n")["a"].tolist() == [1234, 2345]
    assert read('a,b,c\n"1,234",5.5,6\n"2,345",7,8\n')["a"].tolist() == [1234, 2345]


def test_percentages_truth_values_and_infinity(read):
    frame = read("a,b,c\n7%,TRUE,-Inf\n-1.1 %,false,2\n0,True,3\n")
    assert frame.to_numpy().T.tolist() == [[0.07, -0.011, 0], [1, 0, 1], [-np.inf, 2, 3]]
    assert len(frame.attrs["sbfa_notes"]) == 2


def test_a_wrong_encoding_is_reported(read):
    with pytest.raises(sbfa.DataError, match="line 1 is not valid utf-8"):
        read(CLEAN.encode("cp1252"), encoding="utf8")
