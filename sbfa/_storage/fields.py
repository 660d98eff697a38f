"""A run's objects as JSON and arrays, field by field.

Their annotations say how to read them back. A new field needs nothing here, but it needs a default
if older files are to open, and a line in validation.py if the compiled core relies on its shape.
"""

import dataclasses
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd
from scipy import sparse

from sbfa._storage.archive import Reader, Writer
from sbfa._storage.labels import decode_index, encode_index
from sbfa._support.types import Flags, Floats, Integers

_ELEMENTS: dict[Any, type] = {Floats: np.float64, Integers: np.signedinteger, Flags: np.bool_}
_SCALARS = (NoneType, bool, int, float, str)
_WITH_GAPS = ("/incomplete", "/values")
"""The ends of the places that hold rows. Every other array must be finite."""
_RETIRED = {"Stage": ("splits",)}
"""Fields of format 2 that only steered which moves were tried."""


class UnknownFieldError(ValueError):
    """The file has a field that this version does not."""


def encode(value: Any, place: str, writer: Writer) -> Any:
    """`place` is the path of fields that leads to the value. It names the value's arrays."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, _SCALARS):
        return value
    if isinstance(value, np.ndarray):
        return writer.array(value, place)
    if isinstance(value, pd.Index):
        return encode_index(value, place, writer)
    if isinstance(value, tuple) and not _is_record(type(value)):
        return [encode(item, f"{place}/{at}", writer) for at, item in enumerate(value)]
    return {key: encode(part, f"{place}/{key}", writer) for key, part in _parts(value).items()}


def decode(node: Any, hint: Any, place: str, reader: Reader) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint in _ELEMENTS:
        return _array(node, _ELEMENTS[hint], place, reader)
    if origin in (Union, UnionType):
        return decode(node, _alternative(node, arguments, place), place, reader)
    if origin is tuple:
        _require(isinstance(node, list), place)
        hints = arguments[:1] * len(node) if arguments[-1] is ... else arguments
        _require(len(node) == len(hints), place)
        return tuple(decode(node[at], of, f"{place}/{at}", reader) for at, of in enumerate(hints))
    if origin is dict:
        _require(isinstance(node, dict), place)
        return {key: decode(node[key], arguments[1], f"{place}/{key}", reader) for key in node}
    if hint is Any:
        if isinstance(node, dict) and "array" in node:
            return reader.array(node)
        return decode(node, dict[str, Any], place, reader) if isinstance(node, dict) else node
    _require(_matches(node, hint), place)
    if not isinstance(node, dict):
        return float(node) if hint is float else node
    return _object(node, hint, place, reader)


def _parts(value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        return value
    if isinstance(value, pd.DataFrame):
        return {"values": value.to_numpy(), "index": value.index, "columns": value.columns}
    if isinstance(value, sparse.csr_array):
        return {name: getattr(value, name) for name in ("data", "indices", "indptr", "shape")}
    kind: type = type(value)
    if not _is_record(kind):
        raise TypeError(f"A saved run has no form for a {kind.__name__}.")
    return {"type": kind.__name__, **{name: getattr(value, name) for name in _field_hints(kind)}}


def _object(node: dict[str, Any], hint: Any, place: str, reader: Reader) -> Any:
    def part(name: str, hint: Any) -> Any:
        return decode(node[name], hint, f"{place}/{name}", reader)

    if hint is pd.Index:
        return decode_index(node, reader)
    if hint is pd.DataFrame:
        index, columns = part("index", pd.Index), part("columns", pd.Index)
        return pd.DataFrame(part("values", Floats), index=index, columns=columns, copy=False)
    if hint is sparse.csr_array:
        arrays = part("data", Floats), part("indices", Integers), part("indptr", Integers)
        return _sparse(*arrays, part("shape", tuple[int, int]), place)
    hints = _field_hints(hint)
    if unknown := sorted(node.keys() - hints.keys() - {"type", *_RETIRED.get(hint.__name__, ())}):
        raise UnknownFieldError(f"{place}/{unknown[0]}")
    return hint(**{name: part(name, hints[name]) for name in hints if name in node})


def _array(node: Any, element: type, place: str, reader: Reader) -> np.ndarray:
    values = reader.array(node)
    _require(np.issubdtype(values.dtype, element) and values.dtype.kind != "m", place)
    if not (place.endswith(_WITH_GAPS) or np.isfinite(values).all()):
        raise ValueError(f"{place} is not finite")
    return values


def _sparse(
    values: Floats, indices: Integers, starts: Integers, shape: tuple[int, int], place: str
) -> sparse.csr_array:
    # scipy's compiled code trusts these, and its own check passes over a matrix without entries.
    _require(values.shape == indices.shape == (values.size,), place)
    _require(starts.shape == (shape[0] + 1,) and starts[0] == 0, place)
    _require(starts[-1] == len(values) and (starts[:-1] <= starts[1:]).all(), place)
    _require(((indices >= 0) & (indices < shape[1])).all(), place)
    return sparse.csr_array((values, indices, starts), shape=shape)


def _alternative(node: Any, hints: tuple[Any, ...], place: str) -> Any:
    fitting = [hint for hint in hints if _matches(node, hint)]
    if len(fitting) > 1 and isinstance(node, dict):
        fitting = [hint for hint in fitting if hint.__name__ == node.get("type")]
    _require(bool(fitting), place)
    return fitting[0]


def _matches(node: Any, hint: Any) -> bool:
    if get_origin(hint) is Literal:
        return node in get_args(hint)
    if hint in _SCALARS:
        return type(node) is hint or (hint is float and type(node) is int)
    return isinstance(node, list if get_origin(hint) is tuple else dict)


def _is_record(kind: type) -> bool:
    return dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")


@cache
def _field_hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


def _require(holds: bool | np.bool_, place: str) -> None:
    if not holds:
        raise ValueError(f"{place} is not of the right kind")
