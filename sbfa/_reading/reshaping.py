"""Turn a table so that each variable has a column."""

from typing import Any

import numpy as np
import pandas as pd

from sbfa._reading.conventions.cells import NUMBER, TEXT
from sbfa._reading.conventions.long_format import Long, find_long, may_be_long
from sbfa._reading.conventions.surveys import annotation_among
from sbfa._reading.labels import find_labels
from sbfa._reading.limits import require_cells, require_width
from sbfa._reading.options import Options
from sbfa._reading.selection import with_distinct_names
from sbfa._reading.table import Column, Table, leave_out
from sbfa._reading.values import plain_numbers
from sbfa._support.errors import DataError
from sbfa._support.wording import named, numbered


def transposed(table: Table, options: Options, notes: list[str]) -> Table:
    """Make each column of numbers a row. The rows' labels become the columns' names."""
    require_width(len(table.row_numbers))
    first, records = table.columns[0], table.records
    labels = first if first.main_type == TEXT else find_labels(table, table.columns)
    if table.export and table.export.id is not None:
        labels = table.columns[table.export.id]
    kept = [column for column in table.columns if column is not labels]
    annotation = annotation_among(column.name for column in kept)
    text = {c for c in kept if c not in records and c.is_text(options.missing_words)}
    records |= {column for column in kept if column.name in annotation}
    reason = table.export.reason if table.export else "annotation of the variables"
    kept = leave_out(kept, text, "(text or dates) before transposing", notes)
    kept = leave_out(kept, records, f"({reason}) before transposing", notes)
    if not kept:
        raise DataError("it holds no column of numbers. Check the export that made it.")
    names = list(labels.texts()) if labels else [f"V{n + 1}" for n in range(len(table.row_numbers))]
    numbers = list(map(_plain, kept))
    if all(own is not None for own in numbers):
        rows: list[Any] = list(np.column_stack(numbers))
    else:
        rows = list(zip(*(column.texts() for column in kept), strict=True))
    places = {column: n for n, column in enumerate(table.columns, 1)}
    columns = [Column("", [column.name for column in kept]), *map(Column, names, rows)]
    return _reshaped(table, columns, [places[column] for column in kept], "column")


def _reshaped(table: Table, columns: list[Column], numbers: Any, unit: str) -> Table:
    kept = {name: getattr(table, name) for name in ("separator", "remarks", "gap_spellings")}
    return Table(columns, numbers, unit, labelled=True, **kept)


def _plain(column: Column) -> Any:
    """Its numbers, if no decimal mark is in question. Judging thousands of rows would be slow."""
    if isinstance(column.cells, np.ndarray):
        return column.cells
    return None if "." in "".join(column.cells) else plain_numbers(column.cells, ".")


def widened(table: Table, options: Options, notes: list[str]) -> Table:
    """A long table is refused unless the user asks for this, or has named the columns to read."""
    if table.is_matrix or (options.columns is not None and not options.widen):
        return table
    long = None
    if may_be_long(table.names, len(table.row_numbers), surely=options.widen):
        frame = pd.DataFrame({column.name: _typed(column) for column in table.columns}, copy=False)
        long = find_long(frame, surely=options.widen)
    if long and not options.widen:
        raise DataError(f"it is {long.sentence}. Give widen=True.")
    if options.widen and not long:
        raise DataError(
            "it cannot be widened: no columns were found that give each row its own person and "
            "item. Call them 'id' and 'item', and the answers 'response', with each pair once."
        )
    return _wide(table, long, options, notes) if long else table


def _typed(column: Column) -> Any:
    if isinstance(column.cells, np.ndarray) or column.main_type != NUMBER:
        return column.cells
    if (plain := plain_numbers(column.cells, ".")) is not None:
        return np.array(plain)
    numbers = column.rough_numbers()
    return numbers if np.isnan(numbers).mean() < 0.5 else column.cells


def _wide(table: Table, long: Long, options: Options, notes: list[str]) -> Table:
    by_name: dict[Any, Column] = {column.name: column for column in table.columns}
    people = list(map(" ".join, zip(*(by_name[name].texts() for name in long.ids), strict=True)))
    rows, labels = pd.factorize(np.array(people, dtype=object))
    columns, items = pd.factorize(np.array(by_name[long.key].texts(), dtype=object))
    require_cells(len(labels), len(items))
    answers = np.array(by_name[long.value].texts(), dtype=object)
    cells = np.full((len(items), len(labels)), "", dtype=object)
    cells[columns, rows] = answers
    if len(clashes := np.flatnonzero(cells[columns, rows] != answers)):
        at = clashes[0]
        lines = np.asarray(table.row_numbers)[(rows == rows[at]) & (columns == columns[at])]
        raise DataError(
            f"{numbered(table.unit, lines.tolist())} give {people[at]!r} different values for "
            f"{items[columns[at]]!r}. Keep one, as with skip_rows=[{lines[0]}]."
        )
    firsts = ~pd.Index(rows).duplicated()
    background = [by_name[name].where(firsts) for name in options.covariates if name in by_name]
    used = {*long.ids, long.key, long.value, *options.covariates}
    rest = [name for name in by_name if name not in used]
    notes.append(
        f"Widened the long table: {long.value!r} has a column for each of the {len(items):,} in "
        f"{long.key!r}, and a row for each {' and '.join(map(repr, long.ids))}."
        + f" Left out {named(rest, 'column')}."
        * bool(rest)
    )
    value_labels = by_name[long.value].value_labels
    wide = [Column(*pair, "", value_labels) for pair in zip(items, cells.tolist(), strict=True)]
    reshaped = [Column(" ".join(map(str, long.ids)), labels.tolist()), *wide, *background]
    numbers, unit = np.asarray(table.row_numbers)[firsts], f"the rows from {table.unit}"
    return with_distinct_names(_reshaped(table, reshaped, numbers, unit), notes)
