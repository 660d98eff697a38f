"""Covariance and correlation matrices, in full or as one triangle."""

import re
from dataclasses import replace
from itertools import pairwise, takewhile

from sbfa._reading.conventions.cells import (
    DATE,
    EMPTY,
    MISSING,
    NUMBER,
    TEXT,
    is_missing,
    parse_number,
)
from sbfa._reading.conventions.matrices import FEWEST_VARIABLES
from sbfa._reading.grid import Grid, Row, by_column
from sbfa._reading.table import Column, Table
from sbfa._support.wording import named

_STATISTIC = re.compile(
    r"(?i:means?|std\.? ?dev\.?|standard deviations?|(cronbach.?s )?(alpha|\u03b1)|omega|\u03c9"
    r"|reliability|range|skew(ness)?|kurtosis)|M|SDs?|S\.D\.|[Nn] ?=?|AVE|CR"
)
_SAYS_RELIABILITIES = re.compile(
    r"(?i)(?=.*diagonal).*(alpha|\u03b1|omega|\u03c9|reliabilit|consistenc|\bAVE\b|extracted)"
)
_STATED_SIZE = re.compile(
    r"(?<!\w)(?:[Nn] ?[=:]|(?i:sample size)[ =:]) ?(\d{1,3}(?:,\d{3})+|\d+)(?![-\u2013.,]?\d| to )"
)


def triangle(
    names: list[str], body: list[Row], below: list[Row], grid: Grid, notes: list[str]
) -> Table | None:
    """The square table for rows that grow or shrink by one number each, else None."""
    if not any(NUMBER in row.types for row in body) or any(DATE in row.types for row in body):
        return None
    start = min(len(row.types) - len(row.types.lstrip(EMPTY)) for row in body)
    while len(body) > 1 and _STATISTIC.fullmatch(body[-1].cells[start]):
        body = body[:-1]
    body = _with_whole_diagonal(body)
    labelled = _has_labels(body, start)
    headings = _headings(names[start:], body, labelled)
    statistics = list(takewhile(_STATISTIC.fullmatch, headings)) if labelled else []
    headings = headings[len(statistics) :]
    found = _staircase(body, start + labelled + len(statistics))
    if found is None:
        return None
    values, is_lower = found
    if labelled and not is_lower and len(headings) > len(body):
        body = body + [row for row in below if row.width > start][:1]
    labels = [row.cells[start] for row in body if labelled and row.types[start] != EMPTY]
    if labels != headings and len(labels) == len(headings):
        labels = _with_omitted(labels, headings)
    has_ones = all(_size_of(row[-1 if is_lower else 0]) == 1 for row in values)
    lacks_diagonal = len(values) + 1 in (len(headings), len(labels)) and not has_ones
    if len(values) + lacks_diagonal < FEWEST_VARIABLES:
        return None
    if statistics:
        notes.append(f"Left out {named(statistics, 'column')} beside the triangle.")
    if lacks_diagonal:
        values = _with_diagonal(values, is_lower, notes)
    variables = _variables(labels, headings, len(values), notes)
    size = len(values)
    rows = (body[:1] + body)[-size:] if is_lower else (body + body[-1:])[:size]
    padded = values if is_lower else [[""] * (size - len(row)) + row for row in values]
    return grid.matrix(variables, by_column(padded, size), rows)


def _with_whole_diagonal(body: list[Row]) -> list[Row]:
    """Where only some variables have a reliability, the others have a dash, which stands for 1."""
    lasts = {row.types.rstrip(EMPTY)[-1:] for row in body}
    if lasts != {NUMBER, MISSING} or any(b.width != a.width + 1 for a, b in pairwise(body)):
        return body
    return [
        Row(row.number, [*row.cells[: row.width - 1], "1"], row.types[: row.width - 1] + NUMBER)
        if row.types[row.width - 1] == MISSING
        else row
        for row in body
    ]


def why_no_triangle(body: list[Row], grid: Grid) -> str | None:
    """For rows of so many lengths that a triangle must have been meant."""
    counts = [row.types.count(NUMBER) for row in body]
    if len({len(row.cells) for row in body}) <= max(len(body) / 2, 2):
        return None
    step = 1 if counts[0] < counts[-1] else -1
    for row, (before, count) in zip(body[1:], pairwise(counts), strict=True):
        if count != before + step and counts[0 if step > 0 else -1] == 1:
            return (
                f"it looks like one triangle of a matrix, but {grid.unit} {row.number} has "
                f"{count} numbers where {before + step} belong. Give each variable one {grid.unit}."
            )
    return None


def _staircase(body: list[Row], skip: int) -> tuple[list[list[str]], bool] | None:
    """Each row's numbers after `skip` cells, and whether they make a lower triangle."""
    shapes = [row.types[skip:] for row in body]
    counts = [shape.count(NUMBER) for shape in shapes if NUMBER in shape]
    steps = list(range(1, len(counts) + 1))
    if len(counts) < 2 or counts not in (steps, steps[::-1]) or len(body) > len(counts) + 1:
        return None
    is_lower = counts == steps
    trim = str.rstrip if is_lower else str.strip
    if any(set(trim(shape, EMPTY + MISSING)) - {NUMBER} for shape in shapes):
        return None
    return [values for row in body if (values := row.numbers(skip))], is_lower


def _with_omitted(labels: list[str], headings: list[str]) -> list[str]:
    """Without a diagonal, one variable needs no row and another no column."""
    if labels[:-1] == headings[1:]:
        return [headings[0], *labels]
    return [*labels, headings[-1]] if labels[1:] == headings[:-1] else labels


def _has_labels(body: list[Row], start: int) -> bool:
    firsts = [row.cells[start].rstrip(".") for row in body]
    are_numbered = firsts == [str(n + 1) for n in range(len(body))]
    return are_numbered or any(row.types[start] == TEXT for row in body)


def _headings(names: list[str], body: list[Row], labelled: bool) -> list[str]:
    """The header's names, without one that heads the labels and is not itself a variable."""
    headings = [name for name in names if name]
    if not (labelled and names and names[0]) or len(headings) < len(body):
        return headings
    is_variable = names[0] == "1" or any(names[0] in row.cells[:2] for row in body)
    is_needed = len(headings) == len(body) and headings[1:2] != ["1"]
    return headings if is_variable or is_needed else headings[1:]


def _size_of(cell: str) -> float:
    number = parse_number(cell, ",") if "," in cell else parse_number(cell, ".")
    return abs(number.value) if number else float("inf")


def _with_diagonal(values: list[list[str]], is_lower: bool, notes: list[str]) -> list[list[str]]:
    are_correlations = all(_size_of(cell) <= 1 for row in values for cell in row)
    if are_correlations:
        notes.append("Put ones on the diagonal, which the triangle of correlations leaves out.")
    one = "1" if are_correlations else ""
    if is_lower:
        return [[*row, one] for row in [[], *values]]
    return [[one, *row] for row in [*values, []]]


def _variables(labels: list[str], headings: list[str], size: int, notes: list[str]) -> list[str]:
    are_numbered = all(label.rstrip(".").isdecimal() for label in labels)
    if len(headings) == size and (len(labels) != size or are_numbered):
        return headings
    if len(labels) != size:
        return [f"V{n + 1}" for n in range(size)]
    if labels != headings and not all(name.strip("().").isdecimal() for name in headings):
        notes.append("Named the triangle's columns after its rows, taking them in the same order.")
    return labels


def as_matrix(table: Table, notes: list[str]) -> Table:
    """Mark a full matrix as one, and label its rows if it is symmetric and has no labels."""
    columns, names, size = table.columns, table.names, len(table.row_numbers)
    if table.is_matrix or size < FEWEST_VARIABLES:
        return table
    if len(columns) == size and _is_symmetric(columns):
        return replace(table, columns=[Column("", names), *columns], labelled=True, is_matrix=True)
    statistics = names[1 : len(names) - size]
    if len(columns) <= size or not all(map(_STATISTIC.fullmatch, statistics)):
        return table
    labels, columns = list(columns[0].texts()), columns[-size:]
    if labels != names[-size:]:
        forms = (("{}", 1), ("{}.", 1), ("({})", 1), ("V{}", 2))
        numberings = ([form.format(n + at) for n in range(size)] for form, at in forms)
        if not (names[-size:] in numberings and _is_symmetric(columns)):
            return table
        columns = list(map(Column, labels, (column.cells for column in columns)))
    if statistics:
        notes.append(f"Left out {named(statistics, 'column')} beside the matrix.")
    return replace(table, columns=[table.columns[0], *columns], labelled=True, is_matrix=True)


def _is_symmetric(columns: list[Column]) -> bool:
    pairs = ((i, j) for i in range(len(columns)) for j in range(i))
    cells = ((columns[i].text_at(j), columns[j].text_at(i)) for i, j in pairs)
    return all(
        a and (a == b or parse_number(a, ".") == (parse_number(b, ".") or ())) for a, b in cells
    )


def without_reliabilities(table: Table, notes: list[str]) -> Table:
    """Put ones on a diagonal whose brackets, or the words around it, say that it holds these."""
    variables = table.columns[1:]
    diagonal = [column.text_at(n) for n, column in enumerate(variables)]
    sizes = [_size_of(cell) for cell in diagonal if not is_missing(cell)]
    is_said = _SAYS_RELIABILITIES.match(table.remarks) or any(c[:1] in ("(", "[") for c in diagonal)
    if not (is_said and sizes and max(sizes) <= 1 and min(sizes) < 1):
        return table
    notes.append("Put ones on the diagonal, in place of the reliabilities that are printed there.")
    columns = [
        replace(column, cells=[*column.texts()[:n], "1", *column.texts()[n + 1 :]])
        for n, column in enumerate(variables)
    ]
    return replace(table, columns=[table.columns[0], *columns])


def stated_size(table: Table, notes: list[str]) -> int | None:
    """The number of observations behind a matrix, if the file gives just one."""
    stated = {int(number.replace(",", "")) for number in _STATED_SIZE.findall(table.remarks)}
    if table.n_obs is not None or len(stated) != 1:
        return table.n_obs
    notes.append(f"Took the number of observations, {min(stated):,}, from the file's own words.")
    return min(stated)
