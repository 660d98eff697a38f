"""From a path or a file object to unpacked bytes of a known format."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from sbfa._errors import DataError
from sbfa._files.wording import listed, quoted
from sbfa._memory import require_memory

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

TOO_LARGE = "Keep fewer rows or columns, or give sbfa their covariance matrix instead."

_CHUNK = 1 << 24
_MOST_LAYERS = 4
_COPIES_OF_BYTES = 3
_MEMORY_PER_TEXT_BYTE = 10
_FORMATS = {
    rb"\x1f\x8b": "gzip",
    rb"BZh[1-9](1AY&SY|\x17rE8P)": "bzip2",
    rb"\xfd7zXZ\x00": "xz",
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb"(?s).{257}ustar(\x00|  \x00)": "tar",
    rb"PAR1[\x00-\x08\x0e-\x1f]": "parquet",
    rb"\x93NUMPY": "npy",
    rb"\$FL[23]": "spss",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": "stata",
}
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old (xls) or password-protected Excel workbook",
    rb"(?s)PK.{28}mimetypeapplication/vnd\.oasis": "an OpenDocument file",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive",
    rb"%PDF-": "a PDF document",
    rb"RD[XA][23]\n|X\n\x00\x00": "an R data file",
    rb"ARROW1": "an Arrow (Feather) file",
    rb"\x89HDF|MATLAB \d": "an HDF5 or MATLAB file",
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


@dataclass(frozen=True)
class Content:
    data: bytes
    format: str
    """One of "text", "xlsx", "parquet", "npy", "spss" and "stata"."""
    encoding: str | None = None
    """Known only where the source was already text."""


def source_name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    name = getattr(source, "name", None)
    return name.replace("<stdin>", "Standard input") if isinstance(name, str) else "The input"


def load(source: Source) -> Content:
    if isinstance(source, str | os.PathLike):
        return _unpacked(_read_path(os.fsdecode(source)))
    if not hasattr(source, "read"):
        raise TypeError(
            f"read_table takes a path or an open file, not a {type(source).__name__}. "
            "An array or a data frame goes straight to sbfa.Sampler."
        )
    if not isinstance(source.read(0), str):
        return _unpacked(_read_stream(source))
    try:
        return Content(_read_stream(source), "text", "utf-8")
    except UnicodeError as error:
        raise DataError(
            f"it cannot be decoded as it was opened ({error}). Open it in binary mode, 'rb'."
        ) from None


def _read_path(name: str) -> bytes:
    if re.match(r"[A-Za-z][\w+.-]+://", name):
        raise DataError("only local files are read, not URLs. Download it, and give its path.")
    path = Path(name).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the path of a file in it.")
    if not path.exists():
        raise FileNotFoundError(f"There is no file {name}. Check its name and folder.")
    with path.open("rb") as file:
        return _read_stream(file, path.stat().st_size)


def _read_stream(stream: Any, known_size: int = 0) -> bytes:
    """Read piece by piece, so that what unpacks to more than memory holds is refused in time."""
    pieces: list[bytes] = []
    size = 0
    while piece := stream.read(_CHUNK):
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(piece)
        factor = _MEMORY_PER_TEXT_BYTE if _format(pieces[0]) == "text" else _COPIES_OF_BYTES
        what = "reading it" if known_size else f"reading only its first {size / 1e6:,.0f} MB"
        require_memory(factor * max(size, known_size), what, TOO_LARGE)
    return b"".join(pieces)


def _format(data: bytes) -> str:
    return next((name for mark, name in _FORMATS.items() if re.match(mark, data)), "text")


def _unpacked(data: bytes) -> Content:
    for _ in range(_MOST_LAYERS):
        for mark, description in _REFUSED.items():
            if re.match(mark, data):
                raise DataError(
                    f"it is {description}, which sbfa does not read. Save the table as CSV or xlsx."
                )
        kind = _format(data)
        if kind not in ("gzip", "bzip2", "xz", "zip", "tar"):
            return Content(data, kind)
        try:
            if kind == "zip" and _is_workbook(data):
                return Content(data, "xlsx")
            data = _unpack(io.BytesIO(data), kind)
        except (*_DAMAGE, RuntimeError) as error:  # zipfile's word for a password or a method
            raise DataError(
                f"it is damaged, cut short or locked, and cannot be unpacked as {kind} ({error}). "
                "Copy or save it again."
            ) from None
    raise DataError("it holds archives within archives. Unpack it, and give the table's file.")


def _is_workbook(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return "[Content_Types].xml" in archive.namelist()


def _unpack(packed: io.BytesIO, kind: str) -> bytes:
    if kind == "zip":
        with zipfile.ZipFile(packed) as archive:
            name = _only_member([item.filename for item in archive.infolist() if not item.is_dir()])
            return _read_stream(archive.open(name), archive.getinfo(name).file_size)
    if kind == "tar":
        with tarfile.open(fileobj=packed) as tape:
            name = _only_member([item.name for item in tape if item.isfile()])
            return _read_stream(tape.extractfile(name), tape.getmember(name).size)
    opener: Any = {"gzip": gzip, "bzip2": bz2, "xz": lzma}[kind]
    with opener.open(packed) as stream:
        return _read_stream(stream)


def _only_member(names: list[str]) -> str:
    # macOS adds hidden files to every archive.
    names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    if len(names) != 1:
        held = f"{len(names)} files ({listed(map(quoted, names))})" if names else "no file"
        raise DataError(f"the archive holds {held}. Unpack it, and give the table's file.")
    return names[0]
