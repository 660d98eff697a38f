"""Tell a file's format from its content."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from sbfa._support.errors import DataError

PACKED = ("gzip", "bzip2", "xz", "zip", "tar")
WORKBOOKS = ("xlsx", "xlsb", "xls", "ods")
TELLING_BYTES = 512

_READ = {
    rb"\x1f\x8b": "gzip",
    rb"BZh[1-9](1AY&SY|\x17rE8P)": "bzip2",
    rb"\xfd7zXZ\x00": "xz",
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb"(?s).{257}ustar(\x00|  \x00)": "tar",
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"PAR1[\x00-\x08\x0e-\x1f]": "parquet",
    rb"ARROW1\x00": "feather",
    rb"\x93NUMPY": "npy",
    rb"\$FL[23]": "spss",
    rb"(?s).{40}ASCII SPSS PORT FILE": "por",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": "stata",
    rb"HEADER RECORD\*{7}LIB": "xpt",
    rb"\x00{12}\xc2\xea\x81\x60": "sas",
    rb"RD[XAB][23]\r?\n": "rdata",
    rb"X\n\x00\x00|B\n[\x02\x03]\x00\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n": "rds",
}
_REFUSED = {
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"\x04\x22\x4d\x18": "compressed with LZ4",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive",
    rb"%PDF-": "a PDF document",
    rb"\{\\rtf": "an RTF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "a picture",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"SQLite format 3\x00": "an SQLite database",
    rb"(?s).{8}DUCK.\x00": "a DuckDB database",
    rb"\x00\x01\x00\x00Standard (Jet|ACE) DB": "an Access database",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file",
    rb"\x00{12}\xc2\xea\x81\x63": "a SAS catalogue of formats",
    rb"\xff\xff\x00\x00": "a JMP table",
    rb"Obj\x01": "an Avro file",
    rb"ORC[\x00-\x1f]": "an ORC file",
    rb"FEA1[\x00-\x08]": "a Feather file of version 1",
    rb"\x09[\x00\x02\x04].\x00": "a workbook of Excel 4 or earlier",
}
# Zip archives, by a member's name.
_ZIPPED_WORKBOOKS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb"}
_ZIPPED_REFUSED = {
    r"word/.*": "a Word document",
    r"ppt/.*": "a PowerPoint presentation",
    r"Index/.*\.iwa": "an Apple Numbers or Pages file",
    r"xdata\.json|internal\.sqlite": "a JASP or jamovi file",
    r"outputViewer\d+.*\.xml": "an SPSS output file (spv)",
}
# Microsoft's older container, by a stream's name.
_CONTAINED_REFUSED = {
    "EncryptedPackage": "protected by a password",
    "WordDocument": "a Word document",
    "PowerPoint Document": "a PowerPoint presentation",
}


def unsupported(description: str) -> DataError:
    return DataError(
        f"it is {description}, which sbfa does not read. Save the table as CSV or xlsx."
    )


@contextmanager
def damage_reported(description: str) -> Iterator[None]:
    """Readers fail on a damaged file with errors of every type."""
    try:
        yield
    except (DataError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in compiled Rust is no Exception.
        raise DataError(
            f"it cannot be read as {description}, and may be damaged or cut short ({error}). "
            "Copy or save it again."
        ) from error


def format_of(start: bytes) -> str:
    for mark, description in _REFUSED.items():
        if re.match(mark, start):
            raise unsupported(description)
    return next((name for mark, name in _READ.items() if re.match(mark, start)), "text")


def format_of_zip(data: bytes) -> str:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if "mimetype" in names and "content.xml" in names:
            if b"spreadsheet" not in archive.open("mimetype").read(TELLING_BYTES):
                raise unsupported("an OpenDocument text or presentation")
            return "ods"
    for pattern, description in _ZIPPED_REFUSED.items():
        if any(re.fullmatch(pattern, name) for name in names):
            raise unsupported(description)
    default = "xlsx" if "[Content_Types].xml" in names else "zip"
    return next((kind for name, kind in _ZIPPED_WORKBOOKS.items() if name in names), default)


def refuse_other_documents(data: bytes) -> None:
    """Among the files that start as xls does."""
    for stream, description in _CONTAINED_REFUSED.items():
        if stream.encode("utf-16-le") in data and "Workbook".encode("utf-16-le") not in data:
            raise unsupported(description)
