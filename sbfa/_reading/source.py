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

from sbfa._reading.formats import PACKED, TELLING_BYTES, format_of, format_of_zip
from sbfa._reading.limits import require_bytes
from sbfa._support.errors import DataError
from sbfa._support.wording import listed, quoted

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

_CHUNK = 1 << 24
_MOST_LAYERS = 4
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


@dataclass(frozen=True)
class Content:
    where: bytes | Path
    """A file of text stays on disk, since it may be read a block at a time."""
    format: str
    encoding: str | None = None
    """Known only where the source was already text."""

    @property
    def size(self) -> int:
        return len(self.where) if isinstance(self.where, bytes) else self.where.stat().st_size

    def open(self) -> IO[bytes]:
        return io.BytesIO(self.where) if isinstance(self.where, bytes) else self.where.open("rb")

    def read(self) -> bytes:
        return self.where if isinstance(self.where, bytes) else self.where.read_bytes()


def source_name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    name = getattr(source, "name", None)
    return name.replace("<stdin>", "Standard input") if isinstance(name, str) else "The input"


def load(source: Source) -> Content:
    if isinstance(source, str | os.PathLike):
        return _load_path(os.fsdecode(source))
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


def _load_path(name: str) -> Content:
    if re.match(r"[A-Za-z][\w+.-]+://", name):
        raise DataError("only local files are read, not URLs. Download it, and give its path.")
    path = Path(name).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the path of a file in it.")
    if not path.exists():
        raise FileNotFoundError(f"There is no file {name}. Check its name and folder.")
    size = path.stat().st_size
    require_bytes(size, copies=0)
    with path.open("rb") as file:
        if path.is_file() and size:
            if format_of(file.read(TELLING_BYTES)) == "text":
                return Content(path, "text")
            file.seek(0)
        return _unpacked(_read_stream(file, size))


def _read_stream(stream: Any, known_size: int = 0) -> bytes:
    """Read piece by piece, so that what unpacks to too much is refused in time."""
    require_bytes(known_size, copies=1)
    whole = io.BytesIO()
    while piece := stream.read(_CHUNK):
        whole.write(piece.encode() if isinstance(piece, str) else piece)
        require_bytes(whole.tell(), copies=1)
    return whole.getvalue()


def _unpacked(data: bytes) -> Content:
    for _ in range(_MOST_LAYERS):
        kind = format_of(data[:TELLING_BYTES])
        try:
            kind = format_of_zip(data) if kind == "zip" else kind
            if kind not in PACKED:
                return Content(data, kind)
            data = _unpack(io.BytesIO(data), kind)
        except (*_DAMAGE, RuntimeError) as error:  # zipfile's word for a password or a method
            raise DataError(
                f"it is damaged, cut short or locked, and cannot be unpacked as {kind} ({error}). "
                "Copy or save it again."
            ) from None
    raise DataError("it holds archives within archives. Unpack it, and give the table's file.")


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
        shown = listed(map(quoted, names), last=" and ")
        held = f"{len(names)} files ({shown})" if names else "no file"
        raise DataError(f"the archive holds {held}. Unpack it, and give the table's file.")
    return names[0]
