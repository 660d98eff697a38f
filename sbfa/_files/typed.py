"""Formats whose columns have types: SPSS, Stata, Parquet and npy."""

import io
import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from sbfa._errors import DataError
from sbfa._files.cells import cleaned
from sbfa._files.grid import Column, Table, number_text
from sbfa._files.source import TOO_LARGE, Content
from sbfa._files.wording import named
from sbfa._memory import require_memory
from sbfa._optional import require

# The reader's copy, the columns and the result, at eight bytes each.
_MEMORY_PER_VALUE = 24
_LARGEST_EXACT_INTEGER = 2**53


def read_typed(content: Content, notes: list[str]) -> Table:
    description, reader = {
        "spss": ("an SPSS file", _read_spss),
        "stata": ("a Stata file", _read_stata),
        "parquet": ("a Parquet file", _read_parquet),
        "npy": ("an npy file", _read_npy),
    }[content.format]
    with damage_reported(description):
        frame = reader(content.data, notes)
    return from_frame(frame)


def from_frame(frame: pd.DataFrame) -> Table:
    columns = [_column(_name(name), values) for name, values in frame.items()]
    index = frame.index
    labelled = index.name is not None or not index.equals(pd.RangeIndex(len(frame)))
    if labelled:
        labels = pd.Series(index.map(_name) if index.nlevels > 1 else index)
        columns.insert(0, _column(_name(index.name), labels))
    return Table(columns, range(1, len(frame) + 1), labelled=labelled)


@contextmanager
def damage_reported(description: str) -> Iterator[None]:
    """Readers fail on a damaged file with errors of every type."""
    try:
        yield
    except (DataError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise DataError(
            f"it cannot be read as {description}, and may be damaged or cut short ({error}). "
            "Copy or save it again."
        ) from error


def _name(label: object) -> str:
    if isinstance(label, tuple):
        return " ".join(filter(None, map(_name, label)))
    return "" if label is None else cleaned(str(label)).removesuffix(" 00:00:00")


def _column(name: str, values: pd.Series) -> Column:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    kind = values.dtype.kind
    if kind == "c":
        raise DataError(f"column {name!r} holds complex numbers. Save real ones.")
    if kind in "iuf":
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        # Long ids would run together as floats.
        if kind == "f" or not (np.abs(numbers) > _LARGEST_EXACT_INTEGER).any():
            return Column(name, numbers)
    pairs = zip(values.astype(object), values.isna(), strict=True)
    return Column(name, ["" if absent else _cell(value) for value, absent in pairs])


def _cell(value: object) -> str:
    if isinstance(value, float):
        return number_text(float(value))
    return _name(value).replace("\0", "")


def _check_size(n_values: int) -> None:
    require_memory(n_values * _MEMORY_PER_VALUE, f"its {n_values:,} values", TOO_LARGE)


def _read_spss(data: bytes, notes: list[str]) -> pd.DataFrame:
    read = require("pyreadstat", "files").read_sav
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.sav")  # Older releases of pyreadstat take only a path.
        path.write_bytes(data)
        _, declared = read(str(path), metadataonly=True, user_missing=True)
        _check_size((declared.number_rows or 0) * declared.number_columns)
        frame: pd.DataFrame = read(str(path))[0]
    if coded := list(declared.missing_ranges):
        notes.append(
            f"Read the codes that the file declares for {named('column', coded)} as missing."
        )
    return frame


def _read_stata(data: bytes, notes: list[str]) -> pd.DataFrame:
    # pandas does not expose the number of rows, but the width of one gives it.
    with pd.read_stata(io.BytesIO(data), convert_categoricals=False, iterator=True) as reader:
        first_row = reader.read(1)  # type: ignore[attr-defined]
    widths = [getattr(dtype, "itemsize", 8) for dtype in first_row.dtypes]
    _check_size(len(data) * len(widths) // max(sum(widths), 1))
    return pd.read_stata(io.BytesIO(data), convert_categoricals=False)


def _read_parquet(data: bytes, notes: list[str]) -> pd.DataFrame:
    parquet = require("pyarrow.parquet", "files")
    file = parquet.ParquetFile(require("pyarrow", "files").BufferReader(data))
    _check_size(file.metadata.num_rows * file.metadata.num_columns)
    frame: pd.DataFrame = file.read(use_pandas_metadata=True).to_pandas()
    return frame


def _read_npy(data: bytes, notes: list[str]) -> pd.DataFrame:
    stream, npy = io.BytesIO(data), np.lib.format
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise DataError(
            "it holds pickled Python objects, which are unsafe to load. Save an array of numbers."
        )
    if len(shape) != (1 if dtype.names else 2):
        raise DataError(f"it holds an array of shape {shape}. Save one with two dimensions.")
    _check_size(math.prod(shape) * len(dtype.names or "1"))
    if math.prod(shape) * dtype.itemsize > len(data):
        raise EOFError(f"its header promises shape {shape}")
    array = np.load(io.BytesIO(data), allow_pickle=False)
    frame = pd.DataFrame(array.astype(dtype.newbyteorder("="), copy=False))
    return frame if dtype.names else frame.rename(columns=lambda position: f"V{position + 1}")
