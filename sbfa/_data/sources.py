"""Every kind of input as a sequence of pandas frames with the same, distinct column labels."""

import io
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from sbfa._support.errors import DataError
from sbfa._support.wording import named

MOST_CELLS_KEPT = 10_000_000
_CELLS_PER_CHUNK = 2**18


@dataclass(frozen=True)
class Source:
    labels: pd.Index
    """The column labels as given, repeats included."""
    chunks: Callable[[], Iterable[pd.DataFrame]]
    named: bool
    """Whether the labels are the user's, and not merely positions."""
    repeatable: bool = True
    n_rows_in_memory: int | None = None
    """None for streams and for data that live on disk or elsewhere."""
    partitions: list[Any] | None = None
    """For Dask collections, the chunks as delayed frames."""

    @property
    def is_kept(self) -> bool:
        """Whether a fit keeps the rows themselves, and not only their moments."""
        n_rows = self.n_rows_in_memory
        return n_rows is not None and n_rows * len(self.labels) <= MOST_CELLS_KEPT

    def frame(self) -> pd.DataFrame:
        """All rows, without the `attrs`, which pandas would copy for each column."""
        frame = pd.concat(list(self.chunks()))
        frame.attrs = {}
        return frame


def open_source(data: Any) -> Source:
    if isinstance(data, str | bytes | os.PathLike | io.IOBase):
        raise TypeError(
            "data must be an array or a data frame, not a file or its name. "
            "Read the file first, with sbfa.read_table(path)."
        )
    library = type(data).__module__.partition(".")[0]
    if hasattr(data, "to_delayed"):
        return _dask_source(data)
    if library == "polars" and hasattr(data, "collect"):
        data = data.collect()
    elif library == "xarray":
        data = data.to_pandas()
    elif isinstance(data, Mapping):
        data = _frame_from_columns(data)
    elif isinstance(data, list | tuple):
        if data and len(getattr(data[0], "shape", ())) == 2:
            return _stream_source(data)
        source = _table_source(_frame_from_rows(data))
        return replace(source, named=not isinstance(source.labels, pd.RangeIndex))
    if hasattr(data, "shape"):
        return _table_source(data)
    if isinstance(data, Iterable) and not isinstance(data, set | frozenset):
        return _stream_source(iter(data))
    raise TypeError(
        f"data must be an array, a data frame or an iterator of them, not {type(data).__name__}."
    )


def distinct_labels(labels: pd.Index) -> pd.Index:
    """Number the repeats as pandas does when it reads a file: a, a.1, a.2."""
    if labels.is_unique:
        return labels
    result, taken = list(labels), set(labels)
    suffixes: dict[str, int] = {}
    for position in np.flatnonzero(labels.duplicated()):
        stem = str(result[position])
        while result[position] in taken or result[position] != result[position]:
            suffixes[stem] = suffixes.get(stem, 0) + 1
            result[position] = f"{stem}.{suffixes[stem]}"
        taken.add(result[position])
    return pd.Index(result, tupleize_cols=False)


def dropped_from(given: pd.Index, variables: pd.Index) -> tuple[int, ...]:
    """The positions of the given columns that did not become variables."""
    return tuple(np.flatnonzero(~given.isin(variables)).tolist())


def _frame_from_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    try:
        return pd.DataFrame(dict(columns))
    except ValueError as error:
        raise DataError(f"A mapping must hold one column of equal length a key: {error}") from error


def _frame_from_rows(rows: list[Any] | tuple[Any, ...]) -> pd.DataFrame:
    if not all(isinstance(row, Iterable) and not isinstance(row, str) for row in rows):
        raise _not_a_table((len(rows),))
    for position, row in enumerate(rows):
        if not isinstance(row, Mapping) and len(row) != len(rows[0]):
            raise DataError(
                f"Row {position} has {len(row)} cells and row 0 has {len(rows[0])}. "
                "Give every row the same length, with NaN for a missing cell."
            )
    return pd.DataFrame(list(rows))


def _not_a_table(shape: tuple[int, ...]) -> DataError:
    return DataError(
        "The data must have two dimensions, observations in rows and variables in columns, "
        f"but have the shape {shape}."
    )


def _table_source(table: Any) -> Source:
    """Something with a shape, read a slice of rows at a time."""
    if hasattr(table, "tocsr"):
        table = table.tocsr()
    if not _is_table(table):
        raise _not_a_table(tuple(table.shape))
    is_frame = isinstance(table, pd.DataFrame)
    rows = table.iloc if is_frame else table  # pandas 2 would take a plain slice for labels
    labels = table.columns.copy() if is_frame else _as_frame(table[:0], 0).columns
    n_rows = table.shape[0]
    step = max(_CELLS_PER_CHUNK // max(len(labels), 1), 2 * len(labels))

    def chunks() -> Iterator[pd.DataFrame]:
        for start in range(0, max(n_rows, 1), step):
            is_whole = is_frame and n_rows <= step
            yield _as_chunk(table if is_whole else rows[start : start + step], start)

    on_disk = isinstance(table, np.memmap) or hasattr(type(table), "chunks")  # HDF5, Zarr
    is_named = is_frame or not isinstance(labels, pd.RangeIndex)
    return Source(labels, chunks, is_named, n_rows_in_memory=None if on_disk else n_rows)


def _stream_source(pieces: Iterable[Any]) -> Source:
    repeatable = not isinstance(pieces, Iterator)
    remaining = iter(pieces)
    first = next(remaining, None)
    if first is None:
        raise DataError("The iterator gave no data. If it was used before, make a new one.")
    model = _piece_source(first)
    columns = distinct_labels(model.labels)

    def chunks() -> Iterator[pd.DataFrame]:
        start = 0
        for number, piece in enumerate(pieces if repeatable else chain([first], remaining), 1):
            for frame in _piece_source(piece).chunks():
                if not isinstance(piece, pd.DataFrame) and isinstance(frame.index, pd.RangeIndex):
                    frame = frame.set_axis(pd.RangeIndex(start, start + len(frame)))
                start += len(frame)
                yield _in_order(frame, columns, number)

    return Source(model.labels, chunks, model.named, repeatable)


def _piece_source(piece: Any) -> Source:
    if not _is_table(piece):
        raise DataError(
            "An iterator must give data frames or two-dimensional arrays, each a block of rows, "
            f"but this one gave a {type(piece).__name__} of shape {getattr(piece, 'shape', ())}."
        )
    return open_source(piece)


def _in_order(frame: pd.DataFrame, columns: pd.Index, number: int) -> pd.DataFrame:
    if frame.columns.equals(columns):
        return frame
    different = columns.symmetric_difference(frame.columns, sort=False)
    if len(different):
        raise DataError(
            f"Chunk {number} and the first chunk do not have the same columns: only one of them "
            f"has {named(different)}. Give every chunk the same columns."
        )
    return frame[columns]


def _dask_source(collection: Any) -> Source:
    from dask import delayed

    if collection.ndim != 2:
        raise _not_a_table(collection.shape)
    is_frame = hasattr(collection, "columns")
    if is_frame:
        labels, pieces = collection.columns, collection.to_delayed()
        starts = [0] * len(pieces)
    else:
        if np.isnan(collection.shape).any():
            collection = collection.copy().compute_chunk_sizes()
        collection = collection.rechunk({1: -1})
        labels, pieces = pd.RangeIndex(collection.shape[1]), collection.to_delayed().ravel()
        starts = np.cumsum([0, *collection.chunks[0][:-1]]).tolist()
    partitions = list(map(delayed(_as_chunk), pieces, starts))
    return Source(
        labels, lambda: (part.compute() for part in partitions), is_frame, partitions=partitions
    )


def _is_table(table: Any) -> bool:
    return len(getattr(table, "shape", ())) == 2 or _is_record_array(table)


def _is_record_array(table: Any) -> bool:
    return isinstance(table, np.ndarray) and table.ndim == 1 and table.dtype.names is not None


def _as_chunk(piece: Any, start: int) -> pd.DataFrame:
    frame = _as_frame(piece, start)
    labels = frame.columns
    return frame if labels.is_unique else frame.set_axis(distinct_labels(labels), axis=1)


def _as_frame(piece: Any, start: int) -> pd.DataFrame:
    """Rows that have no labels of their own are numbered from `start`."""
    if isinstance(piece, pd.DataFrame):
        return piece
    index = pd.RangeIndex(start, start + piece.shape[0])
    if hasattr(piece, "get_columns"):  # polars, whose to_pandas would need pyarrow
        return pd.DataFrame({part.name: _polars_column(part) for part in piece}, index=index)
    if hasattr(piece, "to_pandas"):
        frame = piece.to_pandas()
        unlabelled = frame.index.equals(pd.RangeIndex(len(frame)))
        return frame.set_axis(index) if unlabelled else frame
    if _is_record_array(piece):
        columns = {name: _unmasked(piece[name]) for name in piece.dtype.names}
        return pd.DataFrame(columns, index=index)
    array = piece.toarray() if hasattr(piece, "toarray") else piece
    return pd.DataFrame(_unmasked(array), index=index, copy=False)


def _polars_column(column: Any) -> Any:
    if type(column.dtype).__name__ == "Enum":
        return pd.Categorical(column.to_list(), column.dtype.categories.to_list(), ordered=True)
    values = column.to_numpy()
    return values if values.ndim == 1 else list(values)


def _unmasked(array: Any) -> np.ndarray:
    values = np.asarray(array)
    if values.dtype.kind in "biuf":
        values = values.astype(np.float64, copy=False)
    elif values.dtype.kind in "SUT":
        values = values.astype(object)
    if np.ma.is_masked(array):
        gap = np.array("NaT", values.dtype) if values.dtype.kind in "mM" else np.nan
        values = np.where(array.mask, gap, values)
    return values
