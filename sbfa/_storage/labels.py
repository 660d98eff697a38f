"""A pandas index as JSON and arrays."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionDtype
from pandas.api.types import pandas_dtype
from pandas.tseries.frequencies import to_offset

from sbfa._storage.archive import Reader, Writer
from sbfa._storage.scalars import decode_label, decode_zone, encode_label, encode_zone

Node = dict[str, Any]


def encode_index(index: pd.Index, place: str, writer: Writer) -> Node:
    names = [encode_label(name, writer.losses) for name in index.names]
    return {"names": names, **_encode_values(index, place, writer)}


def decode_index(node: Node, reader: Reader) -> pd.Index:
    return _decode_values(node, reader).set_names([decode_label(name) for name in node["names"]])


def _encode_values(index: pd.Index, place: str, writer: Writer) -> Node:
    def array(values: Any, name: str = "values") -> Node:
        return writer.array(np.asarray(values), f"{place}/{name}")

    def inner(labels: pd.Index, name: str) -> Node:
        return encode_index(labels, f"{place}/{name}", writer)

    if isinstance(index, pd.RangeIndex):
        return {"kind": "range", "start": index.start, "stop": index.stop, "step": index.step}
    if isinstance(index, pd.MultiIndex):
        levels = [inner(level, f"levels/{at}") for at, level in enumerate(index.levels)]
        codes = [array(codes, f"codes/{at}") for at, codes in enumerate(index.codes)]
        return {"kind": "multi", "levels": levels, "codes": codes}
    if isinstance(index, pd.CategoricalIndex):
        parts = {"categories": inner(index.categories, "categories"), "codes": array(index.codes)}
        return {"kind": "categorical", "ordered": bool(index.ordered), **parts}
    if isinstance(index, pd.IntervalIndex):
        ends = {"left": inner(index.left, "left"), "right": inner(index.right, "right")}
        return {"kind": "interval", "closed": index.closed, **ends}
    if isinstance(index, pd.PeriodIndex):
        ordinals = array(index.array.asi8)  # type: ignore[attr-defined]
        return {"kind": "period", "ordinals": ordinals, "frequency": index.freqstr}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        zone = encode_zone(getattr(index, "tz", None), writer.losses)
        values = array(index if zone is None else pd.DatetimeIndex(index).tz_convert(None))
        return {"kind": "time", "values": values, "zone": zone, "frequency": _frequency(index)}
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "biuf":
        return {"kind": "numbers", "values": array(index)}
    labels = [encode_label(label, writer.losses) for label in index.tolist()]
    return {"kind": "labels", "dtype": str(index.dtype), "values": labels}


def _decode_values(node: Node, reader: Reader) -> pd.Index:
    def inner(part: Node) -> Any:
        return decode_index(part, reader)

    def array(part: Node) -> Any:
        if (values := reader.array(part)).ndim != 1:
            raise ValueError(f"{part['array']} is not a list of labels")
        return values

    match node["kind"]:
        case "range":
            return pd.RangeIndex(node["start"], node["stop"], node["step"])
        case "multi":
            return pd.MultiIndex([*map(inner, node["levels"])], [*map(array, node["codes"])])
        case "categorical":
            dtype = pd.CategoricalDtype(inner(node["categories"]), node["ordered"])
            return pd.CategoricalIndex(pd.Categorical.from_codes(array(node["codes"]), dtype=dtype))
        case "interval":
            ends = inner(node["left"]), inner(node["right"])
            if any(isinstance(end, pd.RangeIndex) for end in ends):  # which may be of any length
                raise ValueError("the ends of intervals are not listed")
            return pd.IntervalIndex.from_arrays(*ends, closed=node["closed"])
        case "period":
            return pd.PeriodIndex.from_ordinals(array(node["ordinals"]), freq=node["frequency"])
        case "time":
            return _times(pd.Index(array(node["values"])), node["zone"], node["frequency"])
        case "numbers":
            return pd.Index(array(node["values"]))
        case "labels":
            return _labels([decode_label(label) for label in node["values"]], node["dtype"])
    raise ValueError(f"labels of the kind {node['kind']!r} are unknown")


def _frequency(index: pd.DatetimeIndex | pd.TimedeltaIndex) -> str | None:
    """None for one that its name does not describe, such as business days with holidays."""
    with suppress(ValueError):
        if index.freqstr and to_offset(index.freqstr) == index.freq:
            return index.freqstr
    return None


def _times(index: Any, zone: str | int | None, frequency: str | None) -> pd.Index:
    if zone is not None:
        index = index.tz_localize("UTC").tz_convert(decode_zone(zone))
    # Versions of pandas differ on the names of frequencies, and the labels stand without one.
    with suppress(ValueError):
        index = type(index)(index, freq=frequency)
    return index


def _labels(labels: list[Any], dtype: str) -> pd.Index:
    objects = pd.Index(labels, dtype=object, tupleize_cols=False)
    if dtype == "str":
        # This is the default for text where pandas has it. Elsewhere it would turn NaN to "nan".
        return pd.Index(labels, tupleize_cols=False)
    # The same labels serve as objects where this installation lacks their type.
    with suppress(TypeError, ValueError, ImportError, NotImplementedError):
        # Not NumPy's types, whose names can state any size.
        if isinstance(kind := pandas_dtype(dtype), ExtensionDtype):
            return objects.astype(kind)
    return objects
