"""The container: an uncompressed zip of one JSON document and of arrays in NumPy's format."""

import io
import json
import math
from functools import lru_cache
from typing import IO, Any
from zipfile import ZIP_STORED, ZipFile, ZipInfo

import numpy as np
from numpy.lib import format as npy

from sbfa._support.memory import require_memory

DOCUMENT = "sbfa.json"
_ARRAY_KINDS = "biufmM"
_BYTES_PER_READ = 2**18


class Writer:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        # Holding each array keeps its id from being used again.
        self._written: dict[int, tuple[np.ndarray, str]] = {}
        self.losses: set[str] = set()
        """The labels that could not be kept whole, one clause each."""

    def array(self, values: np.ndarray, place: str) -> dict[str, str]:
        """Write an array, once however often it is used, and return the reference to it."""
        if id(values) not in self._written:
            self._written[id(values)] = values, f"{place}.npy"
            with self._archive.open(_entry(f"{place}.npy"), "w", force_zip64=True) as member:
                npy.write_array(member, values, version=(1, 0), allow_pickle=False)
        return {"array": self._written[id(values)][1]}

    def document(self, content: dict[str, Any]) -> None:
        self._archive.writestr(_entry(DOCUMENT), json.dumps(content, allow_nan=False))


class Reader:
    """Allocates no more than the file's own size, whatever sizes the file states."""

    def __init__(self, archive: ZipFile, file_size: int) -> None:
        members = archive.infolist()
        if any(member.compress_type != ZIP_STORED for member in members):
            raise ValueError("it has been compressed")
        if sum(max(member.file_size, member.compress_size) for member in members) > file_size:
            raise ValueError("its parts claim more bytes than the file has")
        require_memory(file_size, "Opening this file", "Open it on a machine with more.")
        self._archive = archive
        self._read: dict[str, np.ndarray] = {}

    def document(self) -> Any:
        return json.loads(self._archive.read(DOCUMENT))

    def array(self, reference: dict[str, str]) -> np.ndarray:
        name = reference["array"]
        if name not in self._read:
            with self._archive.open(name) as member:
                self._read[name] = self._array(name, member)
        return self._read[name]

    def _array(self, name: str, member: IO[bytes]) -> np.ndarray:
        if npy.read_magic(member) != (1, 0):
            raise ValueError(f"{name} is not in version 1.0 of NumPy's format")
        length = member.read(2)
        shape, is_fortran, dtype = _layout(length + member.read(int.from_bytes(length, "little")))
        n_bytes = self._archive.getinfo(name).file_size - member.tell()
        if dtype.kind not in _ARRAY_KINDS:
            raise ValueError(f"{name} does not hold numbers")
        if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != n_bytes:
            raise ValueError(f"{name} claims the shape {shape} but has {n_bytes} bytes")
        content = np.empty(n_bytes, np.uint8)
        for start in range(0, n_bytes, _BYTES_PER_READ):
            content.data[start : start + _BYTES_PER_READ] = member.read(_BYTES_PER_READ)
        values = content.view(dtype).reshape(shape, order="F" if is_fortran else "C")
        return values.astype(dtype.newbyteorder("="), copy=False)


@lru_cache
def _layout(header: bytes) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Parsing a header takes longer than reading a small array, and all chains have the same."""
    return npy.read_array_header_1_0(io.BytesIO(header))


def _entry(name: str) -> ZipInfo:
    """Without the time of writing, so that the same run always gives the same bytes."""
    entry = ZipInfo(name)
    entry.external_attr = 0o644 << 16
    return entry
