"""The arguments of `read_table`, checked."""

import codecs
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from sbfa._reading.conventions.codings import Coding
from sbfa._reading.conventions.scales import fold
from sbfa._support.checks import one_of, whole_number

Key = str | int
Code = str | float
Scale = Sequence[Code] | Mapping[str, float]

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "whitespace": " ", "space": " ", "\\s+": " "}


class Options:
    def __init__(self, index: Any = "auto", header: Any = "auto", **others: Any) -> None:
        given = others.get
        flags = {name: given(name, False) for name in ("transpose", "widen", "transform")}
        for name, flag in flags.items():
            one_of(name, flag, (True, False))
        self.transpose, self.widen, self.transform = flags.values()
        self.decimal: str | None = given("decimal")
        one_of("decimal", self.decimal, (None, ".", ","))
        self.columns = None if given("columns") is None else _keys("columns", given("columns"))
        self.covariates = _keys("covariates", given("covariates"))
        """Columns that follow the variables, and that may be text."""
        self.drop = _keys("drop", given("drop")) + self.covariates
        self.index = None if index is False else _key("index", index)
        self.missing = _missing(given("missing"))
        """Codes by column, with words in lower case. Those under None hold for every column."""
        self.missing_words = frozenset().union(*self.missing.values())
        self.answers = _answers(given("answers"))
        self.header = _header(header)
        rows = _several(given("skip_rows"))
        self.skip_rows = {whole_number("skip_rows, counted from 1,", row, 1) for row in rows}
        self.sheet = _key("sheet", given("sheet"))
        self.tables = _keys("table", given("table"))
        self.separator = _separator(given("separator"))
        self.encoding = _encoding(given("encoding"))


def _several(value: Any) -> tuple[Any, ...]:
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _key(name: str, value: Any) -> Key | None:
    if value is None or isinstance(value, str):
        return value
    return whole_number(f"{name}, unless a name, is counted from 1 and", value, 1)


def _keys(name: str, value: Any) -> tuple[Key, ...]:
    return tuple(key for item in _several(value) if (key := _key(name, item)) is not None)


def _missing(value: Any) -> dict[Key | None, frozenset[Code]]:
    by_column = {None: (), **value} if isinstance(value, Mapping) else {None: value}
    return {
        _key("missing's key", key): frozenset(map(_code, _several(codes)))
        for key, codes in by_column.items()
    }


def _code(code: Any) -> Code:
    if not isinstance(code, str | Real):
        raise TypeError(f"A code in missing must be a number or a string, not {code!r}.")
    return code.strip().casefold() if isinstance(code, str) else float(code)


def _answers(value: Any) -> tuple[Coding, ...]:
    scales = (value,) if isinstance(value, Mapping) else _several(value)
    if scales and all(isinstance(scale, str | Real) for scale in scales):
        scales = (scales,)
    return tuple(map(_coding, scales))


def _coding(scale: Any) -> Coding:
    is_list = not isinstance(scale, Mapping)
    pairs = [(w, n) for n, w in enumerate(_several(scale), 1)] if is_list else list(scale.items())
    if isinstance(scale, set | frozenset) or not all(
        isinstance(word, str | Real) and isinstance(number, Real) for word, number in pairs
    ):
        raise TypeError(
            "answers must be a list of words from lowest to highest, a dict of each word's "
            f"number, or a list of these, not {scale!r}."
        )
    coding = {fold(str(word)): float(number) for word, number in pairs}
    if len(coding) < max(len(pairs), 1 + is_list):
        raise ValueError(f"answers must list each answer of a scale once, not {scale!r}.")
    return coding


def _header(value: Any) -> Key | None:
    if value is None or value is False:
        return None
    if isinstance(value, str):
        one_of("header, unless a line number or None,", value, ("auto",))
        return value
    return whole_number("header, a line number counted from 1,", value, 1)


def _separator(value: Any) -> str | None:
    if value is None:
        return None
    separator = _SEPARATOR_NAMES.get(value, value) if isinstance(value, str) else ""
    if len(separator) != 1 or separator in '"\r\n':
        raise ValueError(f"separator must be one character, 'tab' or 'whitespace', not {value!r}.")
    return separator


def _encoding(value: Any) -> str | None:
    if value is None:
        return None
    try:
        "".encode(value)  # Refuses codecs that are not for text.
        return codecs.lookup(value).name
    except (LookupError, TypeError):
        raise ValueError(
            f"encoding must name a text encoding, such as 'utf-8' or 'cp1250', not {value!r}."
        ) from None
