"""The table in an R data file.

rdata parses the file. It would convert all objects or none, so the table is converted here.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sbfa._reading.limits import require_cells
from sbfa._reading.options import Key
from sbfa._reading.table import Contents
from sbfa._support.errors import DataError
from sbfa._support.optional import require
from sbfa._support.wording import named, quoted

Node = Any
"""An object as rdata's parser gives it."""

_VECTORS = ("LGL", "INT", "REAL", "CPLX", "STR")
_MATRICES, _COUNTS = ("cov", "cor", "r", "rho"), ("n.obs", "nobs", "n", "N")
_LATIN1, _COMPILED = 1 << 2, 21
_UNITS = {"Date": "D", "POSIXct": "s"}
_READ_AS = {24: 9, 248: 249, 250: 254, 252: 254}
"""Types that rdata lacks, and those with the same layout: raw bytes as a string, a package as a
namespace, the base namespace and the unbound value as NULL. Functions and models hold them."""


def read_r(suffix: str, wanted: tuple[Key, ...], notes: list[str], data: bytes) -> Contents:
    root = _parsed(data, suffix)
    table, n_obs = _matrix_with_count(chosen := _chosen(root, wanted, notes)) or (chosen, None)
    columns = list(_columns("", table))
    require_cells(len(columns[0][1]) if columns else 0, len(columns))
    frame = pd.DataFrame({n: values for n, (_, values, _) in enumerate(columns)})
    frame.columns = pd.Index([name for name, _, _ in columns])
    labels = _row_labels(table)
    if len(labels) == len(frame) and labels != [str(row + 1) for row in range(len(frame))]:
        frame.index = pd.Index(labels)
    elif n_obs is not None:
        frame.index = frame.columns
    # The package foreign keeps the variables' labels with the table, and haven with each column.
    texts = _by_name(_attributes(table).get("variable.labels"))
    contents = Contents(frame, texts, n_obs=n_obs)
    for name, _, about in columns:
        texts.setdefault(name, next(iter(_cells(about.get("label"))), None))
        codes = _by_name(about.get("labels", about.get("value.labels")))
        contents.value_labels[name] = {code: word for word, code in codes.items()}
        contents.declared.extend([name] * bool(about.keys() & {"na_values", "na_range"}))
    return contents


def _parsed(data: bytes, suffix: str) -> Any:
    parser = require("rdata", "files").parser
    body = data[5:] if suffix == ".rda" else data
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about code, not about values.
            if body.startswith(b"X\n"):
                return _parse_binary(body[2:], parser.DEFAULT_ALTREP_MAP)
            return parser.parse_data(data, extension=suffix).object
    except (NotImplementedError, RecursionError, KeyError, ValueError) as error:
        if isinstance(error, ValueError) and "RObjectType" not in str(error):
            raise
        raise DataError(
            f"it holds a kind of R object that sbfa does not read ({error}). Save the data "
            "frame by itself, with saveRDS."
        ) from None


def _parse_binary(body: bytes, compact_forms: Any) -> Any:
    binary: Any = require("rdata.parser._xdr", "files").ParserXDR

    class Lenient(binary):
        def parse_R_object(self, *arguments: Any, **options: Any) -> Any:
            # An object starts with four bytes, of which the last is its type.
            start = self.file.tell()
            if len(flags := self.file.read(4)) < 4:
                raise EOFError("it ends within an object")
            is_plain = not options.get("info_int")  # and not a part of compiled code
            if is_plain and flags[3] == _COMPILED:
                arguments = arguments[:1]  # rdata would go on with the enclosing code's table.
            if flags[3] in _READ_AS and (is_plain or options["info_int"] == flags[3]):
                self.file.seek(start + 3)
                self.file.write(bytes([_READ_AS[flags[3]]]))
            self.file.seek(start)
            return super().parse_R_object(*arguments, **options)

    lenient = Lenient(memoryview(body), expand_altrep=True, altrep_constructor_dict=compact_forms)
    return lenient.parse_all().object


def _chosen(root: Node, wanted: tuple[Key, ...], notes: list[str]) -> Node:
    objects = [("", root)] if _is_table(root) else _members(root)
    tables = {name: one for name, one in objects if _is_table(one)} or {
        f"{name}${part}": one
        for name, holder in objects
        for part, one in _members(holder)
        if _is_table(one)
    }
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
            f"it holds {named(names, 'table')}. Choose one, such as table={names[0]!r}."
        )
    if len(objects) > 1:
        notes.append(f"Read {quoted(chosen[0])}, of the {len(objects)} objects in the file.")
    return tables[chosen[0]]


def _is_table(node: Node) -> bool:
    return _is_matrix(node) or "data.frame" in _classes(node) or bool(_matrix_with_count(node))


def _is_matrix(node: Node) -> bool:
    return _type(node) in _VECTORS and len(_cells(_attributes(node).get("dim"))) == 2


def _matrix_with_count(node: Node) -> tuple[Node, int] | None:
    """A list such as cov.wt returns, and factanal takes."""
    parts = dict(_members(node))
    matrix = next((parts[n] for n in _MATRICES if n in parts and _is_matrix(parts[n])), None)
    counts = _cells(next((parts[name] for name in _COUNTS if name in parts), None))
    is_model = bool(_classes(node))  # A fitted model may hold its data's correlations.
    if is_model or matrix is None or counts.dtype != float or not (counts > 0).any():
        return None
    return matrix, int(np.nanmin(counts))


def _columns(name: str, node: Node) -> Iterator[tuple[str, Any, dict[str, Node]]]:
    """Each with its attributes. A column may itself be a matrix, as from scale(), or a frame."""
    about = _attributes(node)
    if "data.frame" in _classes(node):
        for part, column in _members(node):
            yield from _columns(f"{name}.{part}" if name else part, column)
    elif _type(node) not in _VECTORS:
        return  # a list of anything
    elif len(shape := _cells(about.get("dim"))) > 1:
        columns = _cells(node).reshape(int(shape[1:].prod()), int(shape[0]))
        numbers = [f"{'' if name else 'V'}{n + 1}" for n in range(len(columns))]
        parts = list(_dimension_names(node, 1)) if len(shape) == 2 else []
        for part, column in zip(parts or numbers, columns, strict=True):
            own = f"{name}.{part}" if name else part
            yield name if name and len(columns) == 1 else own, column, {}
    else:
        yield name, _vector(node, about), about


def _vector(node: Node, about: dict[str, Node]) -> Any:
    cells, classes = _cells(node), _classes(node)
    if "factor" in classes:
        levels = _cells(about.get("levels"))
        words = np.array([None, *levels], dtype=object)[np.nan_to_num(cells).astype(int)]
        return pd.Categorical(words, pd.Index(levels).dropna().unique(), "ordered" in classes)
    if "integer64" in classes:
        whole = cells.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    if unit := next(filter(None, map(_UNITS.get, classes)), None):
        return pd.to_datetime(cells, unit=unit, errors="coerce")  # type: ignore[call-overload]
    is_code = pd.Series(cells).isin(_cells(about.get("na_values"))).to_numpy()
    if len(ends := _cells(about.get("na_range"))) == 2 and cells.dtype == float:
        is_code = is_code | ((cells >= ends[0]) & (cells <= ends[1]))
    if _type(node) == "LGL":
        return pd.array(cells, dtype="boolean")
    return np.where(is_code, np.nan, cells)


def _row_labels(table: Node) -> list[str]:
    labels = _cells(_attributes(table).get("row.names"))
    if labels.dtype == float:  # R stores 1 to n as NA and -n.
        return [] if np.isnan(labels).any() else [f"{label:.0f}" for label in labels]
    return list(labels) or list(_dimension_names(table, 0))


def _dimension_names(node: Node, axis: int) -> Any:
    names = _members(_attributes(node).get("dimnames"))
    return _cells(names[axis][1]) if names else ()


def _type(node: Node) -> str:
    return "NILVALUE" if node is None else node.info.type.name


def _cells(node: Node) -> np.ndarray:
    """Numbers as floats, or strings as objects. Empty for what is no vector."""
    if _type(node) not in _VECTORS:
        return np.empty(0, dtype=object)
    if _type(node) == "STR":
        return np.array([_text(each) for each in node.value], dtype=object)
    return np.ma.filled(node.value.astype(complex if _type(node) == "CPLX" else float), np.nan)


def _text(node: Node) -> str | None:
    while _type(node) != "CHAR":  # A symbol holds its name, and may have been met before.
        node = node.referenced_object or node.value
    if node.value is None:
        return None
    try:
        return str(node.value.decode("cp1252" if node.info.gp & _LATIN1 else "utf-8"))
    except UnicodeDecodeError:
        return str(node.value.decode("cp1252", errors="replace"))


def _members(node: Node) -> list[tuple[str, Node]]:
    """Of a list, or of a chain of pairs such as a workspace."""
    if _type(node) == "VEC":
        names = _cells(_attributes(node).get("names")).tolist() or [""] * len(node.value)
        return [(names[n] or f"V{n + 1}", one) for n, one in enumerate(node.value)]
    members = []
    while _type(node) == "LIST":
        members.append(((node.tag and _text(node.tag)) or "", node.value[0]))
        node = node.value[1]
    return members


def _attributes(node: Node) -> dict[str, Node]:
    return dict(_members(node and node.attributes))


def _classes(node: Node) -> list[str]:
    return list(_cells(_attributes(node).get("class")))


def _by_name(node: Node) -> dict[Any, Any]:
    return dict(zip(_cells(_attributes(node).get("names")), _cells(node).tolist(), strict=False))
