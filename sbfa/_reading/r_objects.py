"""The table in an R data file."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sbfa._reading.limits import require_cells
from sbfa._reading.options import Key
from sbfa._reading.wording import named, quoted
from sbfa._support.errors import DataError
from sbfa._support.optional import require

_BYTES_PER_CELL = 24


def read_r(
    data: bytes, suffix: str, wanted: tuple[Key, ...], notes: list[str]
) -> tuple[pd.DataFrame, dict[Any, str | None], dict[Any, dict[Any, str]]]:
    """The table, with the variable labels and the value labels that haven gives its columns."""
    rdata = require("rdata", "files")
    conversion = rdata.conversion
    texts: dict[int, tuple[Any, str | None, dict[Any, str]]] = {}

    def labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
        codes: Any = attributes.get("labels", ())
        words = next(iter(codes.coords.values())).values if hasattr(codes, "coords") else ()
        labels = (
            dict(zip(np.asarray(codes).tolist(), map(str, words), strict=True))
            if len(words)
            else {}
        )
        texts[id(values)] = values, next(map(str, attributes.get("label", ())), None), labels
        return values

    def table(columns: Any, attributes: Mapping[str, Any]) -> Any:
        frame = conversion.DEFAULT_CLASS_MAP["data.frame"](columns, attributes)
        frame.attrs = {str(name): texts[id(c)][1:] for name, c in columns.items() if id(c) in texts}
        return frame

    def since_1970(unit: Any) -> Any:
        return lambda values, _: pd.to_datetime(
            np.ma.filled(values.astype(float), np.nan), unit=unit
        )

    own: dict[str, Any] = {"haven_labelled": labelled, "labelled": labelled, "data.frame": table}
    own |= {"Date": since_1970("D"), "POSIXct": since_1970("s"), "ts": lambda values, _: values}
    with warnings.catch_warnings():
        # These are about classes, such as a tibble's, which change no value.
        warnings.filterwarnings("ignore", module="rdata|sbfa")
        try:
            parsed = rdata.parser.parse_data(data, extension=suffix)
            stored = conversion.convert(parsed, {**conversion.DEFAULT_CLASS_MAP, **own})
        except NotImplementedError as error:
            raise DataError(
                f"it holds a kind of R object that sbfa does not read ({error}). Save the data "
                "frame by itself, with saveRDS."
            ) from None
    frame = _as_frame(_chosen(stored, wanted, notes))
    about, frame.attrs = frame.attrs, {}
    require_cells(*frame.shape, _BYTES_PER_CELL)
    if frame.index.astype(str).tolist() == [str(row + 1) for row in range(len(frame))]:
        frame = frame.reset_index(drop=True)
    return frame, {n: own[0] for n, own in about.items()}, {n: own[1] for n, own in about.items()}


def _chosen(stored: Any, wanted: tuple[Key, ...], notes: list[str]) -> Any:
    objects = stored if isinstance(stored, dict) else {"": stored}
    tables = {str(name): one for name, one in objects.items() if getattr(one, "ndim", 0) == 2}
    if not tables:
        raise DataError("it holds no data frame or matrix. Save one by itself, with saveRDS.")
    names = list(tables)
    chosen = [
        name
        for n, name in enumerate(names, 1)
        if not wanted or wanted in ((name,), (n,), (str(n),))
    ]
    if len(chosen) != 1:
        raise DataError(
            f"it holds {named('table', names)}. Choose one, such as table={names[0]!r}."
        )
    if len(objects) > 1:
        notes.append(f"Read {quoted(chosen[0])}, of the {len(objects)} objects in the file.")
    return tables[chosen[0]]


def _as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    is_named = hasattr(table, "dims")
    rows, columns = (table.indexes.get(dim) for dim in table.dims) if is_named else (None, None)
    if columns is None:
        columns = pd.Index([f"V{n + 1}" for n in range(table.shape[1])])
    index = None if rows is None else rows.rename(None)
    return pd.DataFrame(table.values if is_named else table, index, columns)
