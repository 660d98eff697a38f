"""Large files: the compiled parser agrees with the reading cell by cell, and limits hold."""

import gzip
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sbfa
from sbfa._reading import limits, plain

NUMBERS = np.random.default_rng(0).standard_normal((600, 4)).round(4)
LINES = [",".join(map(str, row)) for row in NUMBERS]
WHOLE = [",".join(str(int(value) + 4) for value in row) for row in NUMBERS]
DATES = pd.date_range("2000-01-01", periods=600).astype(str)


def file(header="a,b,c,d", labels=None, lines=LINES):
    lines = lines if labels is None else map("{},{}".format, labels, lines)
    return "\n".join(filter(None, [header, *lines])) + "\n"


NAMED = file("name,a,b,c,d", [f"n{n}" for n in range(600)])
PLAIN = {
    "numbers": file(),
    "no header": file(""),
    "no last line end": file().rstrip(),
    "whole numbers, semicolons": file(lines=WHOLE).replace(",", ";"),
    "ids": file("id,a,b,c,d", range(600)),
    "ids with zeros": file("id,a,b,c,d", [f"{n:04}" for n in range(600)]),
    "dates": file("date,a,b,c,d", DATES),
    "names": NAMED.replace("n300", "NA").replace("n301", '"Smith, J"'),
    "names in cp1252": NAMED.replace("n", "ñ").encode("cp1252"),
    "row names": file(labels=[f'"{n}"' for n in range(600)]).replace(",", " "),
    "windows": file().replace("\n", "\r\n").encode("utf-8-sig"),
    "decimal commas": file().replace(",", ";").replace(".", ","),
    "separator ends the lines": file().replace("\n", ",\n"),
    "title, codes and totals": "Returns\n\n"
    + file("date,a,b,c,d\nTransform:,5,5,5,5", DATES)
    + "Total,1,2,3,4\n\nSource: us\n",
    "GEO": '!Series_title\t"x"\n!series_matrix_table_begin\n'
    + NAMED.replace(",", "\t")
    + "!series_matrix_table_end\n",
    **{f"gaps as {x!r}": file().replace(LINES[300], f"1,{x},2,{x}") for x in ("", "NA", "?", "-")},
}
# What a later line holds in place of numbers, with the separator that the file has.
SURPRISES = [
    *("1,2,3", "1,2,3,4,5", "1,2,3\n1,2,3,4,5", "", ",,,", "a,b,c,d", "\nAnnual", "# 1,2,3,4"),
    *("1,2,3,4\r1,2,3,4", '1,2,3,"4', '1,2,3,"4\n"', "---", "NA,NA,NA,NA"),
    *(f"1,{cell},3,4" for cell in ("x", "5%", "(2.5)", "TRUE", "1_0", "0x1", "1e", "1d+2", "inf")),
    *(f"1,{cell},3,4" for cell in ("1.234", '"1,234"', "2-", "2\0", " 2 ", "1 2", "9" * 30, "nan")),
]


def assert_same(quick, slow):
    pd.testing.assert_frame_equal(quick, slow, rtol=1e-15, atol=0)
    assert quick.attrs == slow.attrs


@pytest.fixture
def both_ways(read, monkeypatch):
    def outcome(content, smallest, options):
        monkeypatch.setattr(plain, "SMALLEST_FILE", smallest)
        try:
            return read(content, **options)
        except sbfa.DataError as error:
            return str(error)

    def compare(content, **options):
        quick, slow = (outcome(content, smallest, options) for smallest in (0, np.inf))
        if isinstance(slow, str):
            assert quick == slow
        else:
            assert_same(quick, slow)

    return compare


@pytest.mark.parametrize("case", PLAIN)
def test_plain_files_take_the_quick_way(read, monkeypatch, case):
    monkeypatch.setattr(plain, "SMALLEST_FILE", np.inf)
    slow = read(PLAIN[case])
    monkeypatch.setattr(plain, "SMALLEST_FILE", 0)
    monkeypatch.setattr(limits, "MOST_IRREGULAR_CELLS", 0)
    assert_same(read(PLAIN[case]), slow)
    assert slow.shape == (600, 4)


@pytest.mark.parametrize("separator", [",", ";", " "])
@pytest.mark.parametrize("line", SURPRISES)
def test_a_later_line_is_never_misread(both_ways, monkeypatch, line, separator):
    monkeypatch.setattr(plain, "_MOST_LINES", 20)
    monkeypatch.setattr(plain, "_FOOTNOTE_BYTES", 100)
    content = "\n".join(["a,b,c,d", *WHOLE[:30], line, *WHOLE[30:60]]).replace(",", separator)
    ends = plain._ends(io.BytesIO(content.encode()), len(content))
    assert len(ends.head) < 30 < len(ends.head) + ends.n_middle - 3  # Only pandas sees the line.
    both_ways(content)


@pytest.mark.parametrize("line", ["# n,1,2,3,4", "Subtotal,1,2,3,4", "Annual,,,,", "n1,1,2,3,4"])
def test_a_later_label_is_never_misread(both_ways, line):
    both_ways(NAMED.replace(f"n300,{LINES[300]}", line))


@pytest.mark.parametrize(
    "options",
    [
        {"columns": ["d", "a"]},
        {"drop": "b"},
        {"missing": NUMBERS[300, 0]},
        {"skip_rows": [3, 300]},
        {"transpose": True},
        {"index": "c"},
    ],
)
def test_options_mean_the_same(both_ways, options):
    both_ways(NAMED, **options)


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("MOST_BYTES", "unpacked, it is larger than the limit"),
        ("MOST_COLUMNS", "4 columns, and the limit is 3"),
        ("MOST_CELLS", "2,400 cells, and the limit is 3"),
        ("MOST_IRREGULAR_CELLS", r"as lines \d+ to \d+ hold more than plain numbers, the limit"),
    ],
)
def test_limits_name_their_cause(read, monkeypatch, limit, cause):
    monkeypatch.setattr(plain, "SMALLEST_FILE", 0)
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(sbfa.DataError, match=cause):
        read(gzip.compress(file().replace(LINES[300], "1,x,2,3").encode()))


CAPPED = """
import resource, sys, warnings
import sbfa
read, _ = sbfa.read_table, warnings.simplefilter("ignore")
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 250 * 10**6,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        print(read(path).shape)
    except sbfa.DataError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_under_caps_on_memory_and_time(tmp_path):
    line = b"1,2,3,4,5," * 9 + b"5,4,3,2,1\n"
    million = gzip.compress(line * 20_000)  # cells; such pieces may follow one another
    expected = {
        million * 25: "25,000,000 cells would need about",
        million * 1500: "Keep fewer rows or columns",
        million * 2 + gzip.compress(b"x" + line) + million * 8: "hold more than plain numbers",
        gzip.compress(b"1," * 2_000_000 + b"1\n") * 3: "2,000,001 columns, and the limit",
        gzip.compress(b"\n" * 10**6) * 10: "and as it does not start with lines of plain",
        million * 4: "(80000, 50)",
    }
    paths = [tmp_path / f"{number}.gz" for number in range(len(expected))]
    for path, content in zip(paths, expected, strict=True):
        path.write_bytes(content)
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for said, words in zip(done.stdout.splitlines(), expected.values(), strict=True):
        assert words in said
