"""Name the columns, and find those that the caller asks for."""

import difflib
import unicodedata
from dataclasses import replace
from fnmatch import fnmatchcase

from sbfa._reading.options import Key
from sbfa._reading.table import Column, Table
from sbfa._support.errors import DataError
from sbfa._support.wording import listed, named, quoted


def with_distinct_names(table: Table, notes: list[str]) -> Table:
    """Every column but a first one, which may label the rows, gets a name of its own."""
    tidy = [unicodedata.normalize("NFC", " ".join(name.split())) for name in table.names]
    taken, seen = set(tidy), set()
    columns, made_up = [], []
    copies: dict[str, int] = {}
    for position, (name, column) in enumerate(zip(tidy, table.columns, strict=True)):
        if name in seen or (position and not name):
            stem = name = name or f"V{position + 1}"
            while name in taken:
                copies[stem] = copies.get(stem, 1) + 1
                name = f"{stem}_{copies[stem]}"
            taken.add(name)
            made_up.append(name)
        seen.add(name)
        columns.append(column if name == column.name else replace(column, name=name))
    if made_up:
        notes.append(f"Made up the {named(made_up, 'name')} where names are blank or repeated.")
    return replace(table, columns=columns)


def select(table: Table, keys: tuple[Key, ...], option: str) -> list[Column]:
    """Columns by name, by number from 1, by a pattern such as "Q*" or by a range, "A1:O5"."""
    by_name = dict(zip(table.names, table.columns, strict=True)) if keys else {}
    chosen = []
    for key in keys:
        found = _matches(table.columns, by_name, key)
        if not found:
            close = difflib.get_close_matches(str(key), list(by_name), 1)
            hint = f"Did you mean {close[0]!r}? " if close else ""
            raise DataError(
                f"there is no column {key!r}, which was given for {option}. {hint}"
                f"The columns are {listed(map(quoted, by_name), last=' and ', most=12)}."
            )
        chosen += found
    return list(dict.fromkeys(chosen))


def _matches(columns: list[Column], by_name: dict[str, Column], key: Key) -> list[Column]:
    if isinstance(key, int):
        return columns[key - 1 : key]
    key = unicodedata.normalize("NFC", " ".join(key.split()))
    if key in by_name:
        return [by_name[key]]
    if key.isdecimal():
        return columns[int(key) - 1 : int(key)]
    if "*" in key:
        return [column for column in columns if fnmatchcase(column.name, key.replace("[", "[[]"))]
    first, colon, last = key.partition(":")
    if colon and first and last:
        starts, ends = (_matches(columns, by_name, end) for end in (first, last))
        if starts and ends:
            return columns[columns.index(starts[0]) : columns.index(ends[-1]) + 1]
    alike = [column for column in columns if column.name.casefold() == key.casefold()]
    return alike if len(alike) == 1 else []
