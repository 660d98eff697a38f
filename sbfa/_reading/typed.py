"""Formats whose columns have types: SPSS, Stata, SAS, R, Parquet, Feather and npy."""

import io
import math
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sbfa._reading.conventions.cells import cleaned, number_text, says_no_answer
from sbfa._reading.conventions.surveys import recognise
from sbfa._reading.formats import damage_reported
from sbfa._reading.limits import require_cells
from sbfa._reading.options import Options
from sbfa._reading.r_objects import read_r
from sbfa._reading.source import Content
from sbfa._reading.table import Column, Contents, Table
from sbfa._support.errors import DataError
from sbfa._support.optional import require
from sbfa._support.wording import named, quoted

_LARGEST_EXACT_INTEGER = 2**53
_XPT_RECORD = 80


def read_typed(content: Content, options: Options, notes: list[str]) -> Table:
    is_r = content.format in ("rds", "rdata")
    if options.header != "auto" or (options.tables and not is_r):
        raise DataError("it holds one table, with its own names. Do not name a table or a header.")
    readers: dict[str, tuple[str, Callable[[bytes], Contents]]] = {
        "spss": ("an SPSS file", partial(_read_stat, "sav", options)),
        "por": ("a portable SPSS file", partial(_read_stat, "por", options)),
        "sas": ("a SAS file", partial(_read_stat, "sas7bdat", options)),
        "xpt": ("a SAS transport file", partial(_read_stat, "xport", options)),
        "stata": ("a Stata file", _read_stata),
        "rds": ("an R file", partial(read_r, ".rds", options.tables, notes)),
        "rdata": ("an R file", partial(read_r, ".rda", options.tables, notes)),
        "parquet": ("a Parquet file", _read_parquet),
        "feather": ("a Feather file", _read_feather),
        "npy": ("an npy file", _read_npy),
    }
    description, reader = readers[content.format]
    with damage_reported(description):
        stored = reader(content.read())
    table, skipped = _table(stored, notes), list(options.skip_rows)
    return table.where(~np.isin(table.row_numbers, skipped)) if skipped else table


def _table(stored: Contents, notes: list[str]) -> Table:
    frame, columns = stored.frame, []
    if stored.declared:
        declared = named(stored.declared, "column")
        notes.append(f"Read the codes that the file declares for {declared} as missing.")
    if stored.n_obs:
        notes.append(f"Took the matrix to rest on {stored.n_obs:,} observations, as the file says.")
    orders: dict[str, list[str]] = {}
    for name, values in frame.items():
        if order := _order(values):
            orders.setdefault(", ".join(map(quoted, order)), []).append(_name(name))
            numbers = {word: n + 1.0 for n, word in enumerate(order)}
            values = values.astype(object).map(numbers).astype(float)
        labels = stored.value_labels.get(name, {})
        labels = {value: label for value, label in labels.items() if not isinstance(value, str)}
        column = _column(_name(name), values)
        columns.append(replace(column, text=stored.texts.get(name) or "", value_labels=labels))
    for steps, names in orders.items():
        notes.append(f"Numbered {named(names, 'column')} from 1 in the file's order: {steps}.")
    index = frame.index
    labelled = index.name is not None or not index.equals(pd.RangeIndex(len(frame)))
    if labelled:
        row_labels = pd.Series(index.map(_name) if index.nlevels > 1 else index)
        columns.insert(0, _column(_name(index.name), row_labels))
    export = recognise([[column.name for column in columns]])
    if any(column.text for column in columns):
        export = recognise([[c.name for c in columns], [c.text for c in columns]]) or export
    rows = range(1, len(frame) + 1)
    return Table(columns, rows, labelled=labelled, n_obs=stored.n_obs, export=export)


def _order(values: pd.Series) -> list[str]:
    """The steps of ordered categories in words. "Don't know" is not one."""
    if not (isinstance(values.dtype, pd.CategoricalDtype) and values.dtype.ordered):
        return []
    words = values.dtype.categories.tolist()
    if not all(isinstance(word, str) for word in words) or all(map(str.isdecimal, words)):
        return []
    return [word for word in words if not says_no_answer(word)]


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


def _read_stat(kind: str, options: Options, data: bytes) -> Contents:
    pyreadstat = require("pyreadstat", "files")
    read = getattr(pyreadstat, f"read_{kind}")
    if kind == "xport" and len(data) % _XPT_RECORD:
        raise EOFError(f"its last record has fewer than {_XPT_RECORD} bytes")
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "data"))  # Older releases of pyreadstat take only a path.
        Path(path).write_bytes(data)
        if options.encoding and kind != "por":
            read = partial(read, encoding=options.encoding)

        def contents(**fallback: Any) -> Contents:
            with_codes = {"user_missing": True} if kind == "sav" else {}
            _, about = read(path, metadataonly=True, **with_codes, **fallback)
            require_cells(about.number_rows or 0, about.number_columns)
            declared, (frame, about) = list(about.missing_ranges), read(path, **fallback)
            texts, labels = about.column_names_to_labels, about.variable_value_labels
            return Contents(frame, texts, labels, declared)

        # Whole files can hold dates that Python lacks, and text that is not as they declare it.
        fallbacks: list[dict[str, Any]] = [{}, {"disable_datetime_conversion": True}]
        if kind != "por" and not options.encoding:
            fallbacks += [fallback | {"encoding": "latin1"} for fallback in fallbacks]
        for fallback in fallbacks[:-1]:
            with suppress(OverflowError, UnicodeError, pyreadstat.ReadstatError):
                return contents(**fallback)
        return contents(**fallbacks[-1])


def _read_stata(data: bytes) -> Contents:
    # pandas does not expose the number of rows, but the width of one gives it.
    read: Any = partial(pd.read_stata, convert_categoricals=False)
    with read(io.BytesIO(data), convert_dates=False, iterator=True) as reader:
        first_row = reader.read(1)
        texts: dict[Any, str | None] = dict(reader.variable_labels())
        labels = reader.value_labels()
        # Nor does it say in public which set of labels a variable has.
        sets = dict(zip(first_row, getattr(reader, "_lbllist", first_row), strict=False))
    widths = [getattr(dtype, "itemsize", 8) for dtype in first_row.dtypes]
    require_cells(len(data) // max(sum(widths), 1), len(widths))
    try:
        frame = read(io.BytesIO(data))
    except (OverflowError, ValueError):  # a date that pandas lacks
        frame = read(io.BytesIO(data), convert_dates=False)
    return Contents(frame, texts, {name: labels.get(own, {}) for name, own in sets.items()})


def _read_parquet(data: bytes) -> Contents:
    parquet = require("pyarrow.parquet", "files")
    file = parquet.ParquetFile(require("pyarrow", "files").BufferReader(data))
    require_cells(file.metadata.num_rows, file.metadata.num_columns)
    return Contents(file.read(use_pandas_metadata=True).to_pandas())


def _read_feather(data: bytes) -> Contents:
    arrow = require("pyarrow", "files")
    file, batches, n_rows = arrow.ipc.open_file(data), [], 0
    for number in range(file.num_record_batches):
        batches.append(file.get_batch(number))
        n_rows += batches[-1].num_rows
        require_cells(n_rows, len(file.schema))
    return Contents(arrow.Table.from_batches(batches, file.schema).to_pandas())


def _read_npy(data: bytes) -> Contents:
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
    require_cells(shape[0], len(dtype.names) if dtype.names else shape[1])
    if math.prod(shape) * dtype.itemsize > len(data):
        raise EOFError(f"its header promises shape {shape}")
    array = np.load(io.BytesIO(data), allow_pickle=False)
    frame = pd.DataFrame(array.astype(dtype.newbyteorder("="), copy=False))
    return Contents(frame if dtype.names else frame.rename(columns=lambda n: f"V{n + 1}"))
