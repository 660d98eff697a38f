"""Answers in words: keep their rows from passing for headings, and turn them into numbers."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from sbfa._reading.conventions.answers import MOST_LEVELS, find_answers, with_tool_codes
from sbfa._reading.conventions.cells import NUMBER, TEXT
from sbfa._reading.conventions.codings import is_answer, number_of, numbered
from sbfa._reading.conventions.scales import fold
from sbfa._reading.conventions.units import has_unit, units_note, without_unit
from sbfa._reading.grid import Row
from sbfa._reading.labels import is_rising
from sbfa._reading.options import Options
from sbfa._reading.selection import select
from sbfa._reading.table import Table

_ROWS_SEARCHED = 2000
_REMEDY = (
    "To read a scale, give all its steps in order, as in answers=['lowest', 'next', 'highest']."
)


def with_answers_as_data(rows: list[Row], options: Options) -> list[Row]:
    """Count answers as numbers in the layout. They recur down a column, and across columns."""
    worded = [row for row in rows[:_ROWS_SEARCHED] if TEXT in row.types]
    places = _places(worded) if len(worded) > 1 else {}
    given = {word for coding in options.answers for word in coding}
    vocabulary = {
        word
        for word, counts in places.items()
        if sum(count > 1 for count in counts.values()) > 1
        or (len(counts) > 1 and (word in given or (len(counts) > 2 and numbered(word))))
    }
    if not any(row.types.count(NUMBER) > 1 for row in rows[:_ROWS_SEARCHED]):
        # Nothing else would pass for data: numbers with units, or the answers of a long table.
        repeats = {word for word, counts in places.items() if max(counts.values()) > 2}
        vocabulary |= {
            w for w in places if has_unit(w) or (w in repeats and (is_answer(w) or w in given))
        }
    if not vocabulary:
        return rows
    positions = {position for word in vocabulary for position in places[word]}

    def words_of(row: Row) -> list[str]:
        return [fold(row.cells[n]) for n in _worded(row) if n in positions]

    def is_data(row: Row) -> bool:
        words = words_of(row)
        # Questions may sound like answers ("I worry a lot"), but they differ from each other.
        are_alike = len(set(words)) <= len(words) / 2
        known = (w in vocabulary or w in given or (are_alike and is_answer(w)) for w in words)
        return sum(known) > 0.6 * len(words)

    first = next((n for n, row in enumerate(rows) if is_data(row)), len(rows))
    headings = [row.cells for row in rows[:first]]
    marked = rows[:first]
    for row in rows[first:]:
        # A footnote has one cell, and a heading may return above another table.
        if (row.n_filled > 1 and row.cells not in headings) or is_data(row):
            types = (NUMBER if k == TEXT and n in positions else k for n, k in enumerate(row.types))
            row = Row(row.number, row.cells, "".join(types))
        marked.append(row)
    return marked


def _worded(row: Row) -> Iterator[int]:
    return (match.start() for match in re.finditer(TEXT, row.types))


def _places(rows: list[Row]) -> dict[str, Counter[int]]:
    """How often each word stands in each column. A heading that is repeated counts once."""
    places: dict[str, Counter[int]] = {}
    for row in {tuple(row.cells): row for row in rows}.values():
        for position in _worded(row):
            places.setdefault(fold(row.cells[position]), Counter())[position] += 1
    return places


def without_units(table: Table, notes: list[str]) -> Table:
    """A first column such as "1 year", "2 years", "5 years" labels the rows."""
    columns, units = list(table.columns), dict[Hashable, str]()
    for n, column in enumerate(columns):
        if not table.is_matrix and column.has_words and (found := without_unit(column.texts())):
            bare = replace(column, cells=[found[1].get(cell, cell) for cell in column.texts()])
            if n or not (table.labelled or is_rising(bare)):
                columns[n], units[column.name] = bare, found[0]
    notes += [units_note(units)] if units else []
    return replace(table, columns=columns)


def with_answers_as_numbers(
    table: Table, options: Options, notes: list[str]
) -> tuple[Table, list[Hashable]]:
    """The table, and the names of the columns of words that stay unread, as a note says."""
    if table.is_matrix:
        return table, []
    if options.columns is None:
        rest, records = table.columns[table.labelled :], table.records
        candidates = [c for c in rest if not (c in records or table.exports_as_text(c))]
    else:
        candidates = select(table, options.columns, "the columns to keep")
    unwanted = set(select(table, options.drop, "the columns to drop"))
    if options.index not in (None, "auto"):
        unwanted |= set(select(table, (options.index,), "the index"))
    candidates = [column for column in candidates if column not in unwanted]
    gaps = options.missing_words
    cells: dict[Hashable, dict[str, int]] = {}
    for column in candidates:
        if column.has_words and (options.answers or len(set(column.texts()[:1000])) <= MOST_LEVELS):
            counts = Counter(column.texts())
            cells[column.name] = {c: n for c, n in counts.items() if c.casefold() not in gaps}
    if not cells and not options.answers:
        return table, []
    numeric = [c.cells[:200] for c in candidates if c.main_type == NUMBER and c.name not in cells]
    given = with_tool_codes(options.answers, cells, table.export)
    answers = find_answers(cells, numeric, given, _REMEDY, chosen=options.columns is not None)
    notes += answers.notes
    columns = []
    for column in table.columns:
        if (coding := answers.codings.get(column.name)) is not None:
            numbers = {cell: number_of(cell, coding) for cell in cells[column.name]}
            values = [numbers.get(cell, math.nan) for cell in column.texts()]
            column = replace(column, cells=np.array(values, dtype=float))
        columns.append(column)
    return replace(table, columns=columns), answers.left_out
