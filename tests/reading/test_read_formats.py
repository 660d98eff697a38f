"""Workbooks, statistical formats, archives, streams and the real downloads."""

import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import sbfa

FRAME = pd.DataFrame(
    {"a": [1.125, 2.375, np.nan], "b": [4.0, 1.0, 9.0], "c": [-0.5, 0.25, 7.0]},
    pd.Index([11, 12, 15], name="id"),
)
SAMPLES = Path(__file__).parent / "samples"
"""FRAME and a small survey, as R, xlwt and odfpy wrote them."""
CSV = FRAME.to_csv().encode()
ROWS = [["id", "a", "b", "c"], [11, 1.125, 4, -0.5], [12, 2.375, 1, 0.25], [15, None, 9, 7]]


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(buffer):
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        member = tarfile.TarInfo("data.csv")
        member.size = len(CSV)
        archive.addfile(member, io.BytesIO(CSV))


FORMATS = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped({"data.csv": CSV, "__MACOSX/._data.csv": b"\0"}),
    "tar.gz": saved(tarred),
    "xlsx": workbook(data=ROWS),
    "parquet": saved(FRAME.to_parquet),
    "parquet, nullable": saved(FRAME.reset_index().convert_dtypes().to_parquet),
    "feather": saved(FRAME.to_feather),
    "stata": saved(FRAME.to_stata),
    "stata 14": saved(lambda buffer: FRAME.to_stata(buffer, version=118)),
    "npy with fields": saved(lambda buffer: np.save(buffer, FRAME.to_records())),
}
WORKBOOKS = {
    "offset": {"data": [[], *([None, *row] for row in ROWS)]},
    "title and footnote": {"data": [["Scores in 2020"], [], *ROWS, [], ["Source: us"]]},
    "notes first": {"notes": [["About"], ["Year", 2020]], "data": ROWS},
    "numbers as text": {"data": [*ROWS[:3], [" 15", "NA", "9", "7"]]},
    "decimal comma beside numbers": {"data": [*ROWS[:2], [12, 2.375, 1, "0,25"], ROWS[3]]},
    "error cell": {"data": [*ROWS[:3], [15, "#DIV/0!", 9, 7]]},
}


@pytest.mark.parametrize("case", FORMATS)
def test_formats_are_known_by_their_content(read, case):
    pd.testing.assert_frame_equal(read(FORMATS[case], name="no suffix"), FRAME)


@pytest.mark.parametrize("case", FORMATS)
def test_a_file_cut_short_is_refused(read, case):
    with pytest.raises(sbfa.DataError, match="cut short"):
        read(FORMATS[case][: len(FORMATS[case]) * 3 // 4])


@pytest.mark.parametrize("case", WORKBOOKS)
def test_workbooks(read, case):
    pd.testing.assert_frame_equal(read(workbook(**WORKBOOKS[case])), FRAME)


def test_a_sheet_must_be_chosen_among_several(read):
    content = workbook(first=ROWS[:3], second=ROWS)
    with pytest.raises(sbfa.DataError, match="sheet='first'"):
        read(content)
    with pytest.raises(sbfa.DataError, match="'first' and 'second'"):
        read(content, sheet="third")
    for sheet in (2, "2", "Second"):
        pd.testing.assert_frame_equal(read(content, sheet=sheet), FRAME)


def test_a_formula_without_a_value_is_not_read_as_missing(read):
    with pytest.raises(sbfa.DataError, match=r"cell B4 .* never calculated"):
        read(workbook(data=[*ROWS[:3], [15, "=B2+B3", 9, 7]]))


@pytest.mark.parametrize("writer", ["to_excel", "to_parquet", "to_stata"])
def test_dates_become_the_index(read, writer):
    dated = FRAME.set_axis(pd.date_range("2020-01-31", periods=3, name="when"))
    frame = read(saved(getattr(dated, writer)))
    assert list(frame.index) == list(dated.index)
    np.testing.assert_array_equal(frame, dated)


def test_spss_missing_codes_are_honoured(read, tmp_path):
    pyreadstat.write_sav(
        FRAME.fillna(98).reset_index().assign(town=["x", "y", "x"]),
        str(tmp_path / "data.sav"),
        missing_ranges={"a": [{"lo": 97, "hi": 99}]},
        variable_value_labels={"b": {1: "never", 9: "always"}},
    )
    frame = read(tmp_path / "data.sav")
    pd.testing.assert_frame_equal(frame, FRAME)
    assert "declares for column 'a'" in frame.attrs["sbfa_notes"][0]


def test_stata_labels_stay_numbers_and_single_precision_codes_match(read):
    coded = FRAME.fillna(-99.99).astype({"a": "float32", "b": "int8"})
    content = saved(lambda buffer: coded.to_stata(buffer, value_labels={"b": {1: "never"}}))
    pd.testing.assert_frame_equal(read(content, missing=-99.99), FRAME)


def test_npy(read):
    content = saved(lambda buffer: np.save(buffer, FRAME.to_numpy().T.astype(">f4")))
    np.testing.assert_array_equal(read(content, transpose=True), FRAME)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (saved(lambda buffer: np.save(buffer, np.array([[{}]]))), "pickled"),
        (saved(lambda buffer: np.save(buffer, np.ones((2, 2, 2)))), r"shape \(2, 2, 2\)"),
        (saved(lambda buffer: np.save(buffer, np.ones((2, 2), complex))), "complex"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "2 files"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "xls"),
        (b'!series_matrix_table_begin\n"ID_REF"\t"GSM1"\n!series_matrix_table_end', "is empty"),
        (b"!series_matrix_table_begin\n" + CSV, "cut short"),
        (b"$FL2 and no more", "SPSS"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_content_is_refused(read, content, cause):
    with pytest.raises(sbfa.DataError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"SQLite format 3\0" + bytes(99), "SQLite"),
        (pickle.dumps(FRAME), "pickle"),
        (b"MATLAB 5.0 MAT-file" + bytes(99), "MATLAB"),
        (b"**COMPRESSED** " * 9, "CPORT"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "Word"),
        (
            zipped({"mimetype": "application/vnd.oasis.opendocument.text", "content.xml": ""}),
            "text",
        ),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
        (bytes(range(256)), "binary format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unsupported_format_is_named(read, content, name):
    with pytest.raises(sbfa.DataError, match=f"{name}.*does not read") as refusal:
        read(content, name="data")
    assert "damaged" not in str(refusal.value).rpartition("data: ")[2]


@pytest.mark.parametrize(
    "name", ["table.xls", "table.ods", "table.rds", "tibble.rds", "ascii.rds", "matrix.rds"]
)
def test_files_of_other_programs(read, name):
    frame = read(SAMPLES / name)
    np.testing.assert_array_equal(frame, FRAME)
    assert list(frame.columns) == list(FRAME.columns)
    assert list(frame.index) == list(FRAME.index)


@pytest.mark.parametrize("name", ["table.xls", "table.ods", "table.rds"])
def test_files_of_other_programs_cut_short(read, name):
    content = (SAMPLES / name).read_bytes()
    with pytest.raises(sbfa.DataError, match="cut short"):
        read(content[: len(content) // 2])


def test_repeated_cells_count_towards_the_limit_only_if_they_hold_something(read):
    def with_rows(cell):
        with zipfile.ZipFile(SAMPLES / "table.ods") as archive:
            files = {name: archive.read(name).decode() for name in archive.namelist()}
        rows = (
            '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
            f'table:number-columns-repeated="1000" {cell}/></table:table-row></table:table>'
        )
        return zipped({name: xml.replace("</table:table>", rows) for name, xml in files.items()})

    pd.testing.assert_frame_equal(read(with_rows("")), FRAME)
    with pytest.raises(sbfa.DataError, match="1,000,004,000 cells"):
        read(with_rows('office:value-type="float" office:value="1"'))


def test_an_r_workspace(read):
    with pytest.raises(sbfa.DataError, match=r"'scores' and 'survey'.*table='scores'"):
        read(SAMPLES / "workspace.RData")
    frame = read(SAMPLES / "workspace.RData", table="survey")
    assert frame.to_dict("list") == {
        "ordered": [1, 3, 2, 3],
        "labelled": [1, 8, 2, 5],
        "usual": [1, 4, 2, 3],
    }
    assert frame.index[0] == pd.Timestamp("2020-01-01")
    assert frame.attrs["sbfa_texts"] == {"labelled": "I plan"}
    assert '8 ("Don\'t know")' in frame.attrs["sbfa_notes"][-1]


@pytest.mark.parametrize("kind", ["sav", "por", "xport", "dta"])
def test_labels_of_statistical_formats(read, tmp_path, kind):
    path, coded = (
        tmp_path / "data",
        FRAME.fillna(8).reset_index(drop=True).rename(columns=str.upper),
    )
    labelled = kind in ("sav", "dta")
    more = {"variable_value_labels": {"A": {8: "Don't know"}, "B": {1: "None"}}} if labelled else {}
    getattr(pyreadstat, f"write_{kind}")(coded, str(path), column_labels=["I plan", "", ""], **more)
    frame = read(path)
    pd.testing.assert_frame_equal(frame, coded)
    assert frame.attrs["sbfa_texts"] == {"A": "I plan"}
    assert len(frame.attrs["sbfa_notes"]) == labelled
    assert all("8 (\"Don't know\") in column 'A'" in note for note in frame.attrs["sbfa_notes"])
    assert read(path, missing=8).attrs["sbfa_notes"] == []


def test_open_files(read):
    for stream in (io.BytesIO(FORMATS["gzip"]), io.StringIO(CSV.decode())):
        pd.testing.assert_frame_equal(read(stream), FRAME)


def test_what_is_not_a_local_file(tmp_path):
    with pytest.raises(sbfa.DataError, match="not URLs"):
        sbfa.read_table((tmp_path / "data.csv").as_uri())
    with pytest.raises(FileNotFoundError, match="no file"):
        sbfa.read_table(tmp_path / "absent.csv")
    with pytest.raises(IsADirectoryError, match="folder"):
        sbfa.read_table(tmp_path)
    with pytest.raises(TypeError, match="Sampler"):
        sbfa.read_table(FRAME)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda text: zipped({"a": text})])
def test_what_would_not_fit_in_memory_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr("sbfa._support.memory.memory_limit", lambda: 10**6)
    with pytest.raises(sbfa.DataError, match=r"need about 13\.5 MB"):
        read(pack(b"1,2,3\n" * 30_000))


def test_a_size_in_a_header_is_checked_before_it_is_allocated(read):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**8, 10**6)}
    with pytest.raises(sbfa.DataError, match="cells, and the limit is"):
        read(saved(lambda buffer: np.lib.format.write_array_header_1_0(buffer, header)))


@pytest.mark.parametrize("name", ["bfi", "colon_alon", "fred_md", "harman74_cor"])
def test_clean_real_files_read_as_pandas_reads_them(read, shared_data, name):
    frame = read(shared_data / f"{name}.csv")
    expected = pd.read_csv(shared_data / f"{name}.csv", index_col=0)
    np.testing.assert_allclose(frame, expected, rtol=1e-12)
    assert list(frame.columns) == list(expected.columns)
    assert frame.attrs["sbfa_notes"] == []


def test_fred_md_download(read, shared_data):
    path = shared_data / "raw" / "fred_md_download.csv"
    frame = read(path)
    np.testing.assert_allclose(frame, pd.read_csv(path, index_col=0, skiprows=[1]), rtol=1e-12)
    assert list(frame.index) == list(pd.date_range("1959-01", "2024-02", freq="MS"))


def test_industry_portfolios_download(read, shared_data):
    path = shared_data / "raw" / "49_Industry_Portfolios.CSV"
    with pytest.raises(sbfa.DataError, match="8 tables"):
        read(path)
    frame = read(path, table="value weighted returns -- monthly")
    expected = pd.read_csv(path, index_col=0, skiprows=11, nrows=1128).replace(-99.99, np.nan)
    np.testing.assert_allclose(frame, expected, rtol=1e-12)
    assert list(frame.index) == list(pd.date_range("1926-07", "2020-06", freq="MS"))
