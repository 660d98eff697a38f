"""Covariance and correlation matrices, in full or as one triangle."""

from dataclasses import replace

from sbfa._files.cells import DATE, EMPTY, MISSING, NUMBER, TEXT, parse_number
from sbfa._files.grid import Column, Grid, Row, Table

_FEWEST_VARIABLES = 3


def triangle(
    names: list[str] | None, body: list[Row], below: list[Row], grid: Grid, notes: list[str]
) -> Table | None:
    """The square table for rows that grow or shrink by one number each, else None."""
    if len(body) > len(max(body, key=lambda row: row.width).cells) + 1:
        return None
    start = min(len(row.kinds) - len(row.kinds.lstrip(EMPTY)) for row in body)
    labelled = _has_labels(body, start)
    skip = start + labelled
    if any(TEXT in row.kinds[skip:] or DATE in row.kinds for row in body):
        return None
    values = [_numbers(row, skip) for row in body]
    counts = [len(row) for row in values if row]
    steps = list(range(1, len(counts) + 1))
    if len(counts) < _FEWEST_VARIABLES - 1 or counts not in (steps, steps[::-1]):
        return None
    is_lower = counts == steps
    headings = [name for name in (names or [])[start:] if name]
    if (
        labelled
        and names
        and names[start]
        and len(headings) > len(counts)
        and _has_corner(names, body)
    ):
        headings = headings[1:]
    rows = list(body)
    if labelled and not is_lower and len(headings) > len(rows):
        rows += [row for row in below if row.width][:1]
    labels = [row.cells[start] for row in rows if labelled and row.kinds[start] != EMPTY]
    values = [row for row in values if row]
    ends = [row[-1 if is_lower else 0] for row in values]
    lacks_diagonal = len(counts) + 1 in (len(headings), len(labels)) and not _are_ones(ends)
    if lacks_diagonal:
        values = _with_diagonal(values, is_lower, notes)
    size = len(values)
    if size < _FEWEST_VARIABLES or not _is_staircase(body, skip, is_lower):
        return None
    variables = _variables(labels, headings, size, notes)
    square = [
        row + [""] * (size - len(row)) if is_lower else [""] * (size - len(row)) + row
        for row in values
    ]
    columns = [Column(*pair) for pair in zip(variables, zip(*square, strict=True), strict=True)]
    numbers = [row.number for row in rows]
    numbers = (
        (numbers[:1] * size + numbers)[-size:] if is_lower else (numbers + numbers[-1:])[:size]
    )
    table = [Column("", variables), *columns]
    return Table(table, numbers, grid.unit, grid.separator, labelled=True, is_matrix=True)


def _has_labels(body: list[Row], start: int) -> bool:
    firsts = [row.cells[start].rstrip(".") for row in body]
    are_numbered = firsts == [str(n + 1) for n in range(len(body))]
    return are_numbered or any(row.kinds[start] == TEXT for row in body)


def _has_corner(names: list[str], body: list[Row]) -> bool:
    """Whether the header's first cell heads the labels, and is not itself a variable."""
    first = next(filter(None, names))
    return first != "1" and not any(first in row.cells[:2] for row in body)


def _numbers(row: Row, skip: int) -> list[str]:
    pairs = zip(row.cells[skip:], row.kinds[skip:], strict=True)
    return [cell for cell, kind in pairs if kind == NUMBER]


def _is_staircase(body: list[Row], skip: int, is_lower: bool) -> bool:
    """Whether the numbers of each row stand together, so that none is missing among them."""
    trim = str.rstrip if is_lower else str.strip
    return all(set(trim(row.kinds[skip:], EMPTY + MISSING)) <= {NUMBER} for row in body)


def _size_of(cell: str) -> float:
    number = parse_number(cell, ",") if "," in cell else parse_number(cell, ".")
    return abs(number.value) if number else float("inf")


def _are_ones(cells: list[str]) -> bool:
    return all(_size_of(cell) == 1 for cell in cells)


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


def as_matrix(table: Table) -> Table:
    """Mark a full matrix as one, and label its rows if it is symmetric and has no labels."""
    columns, size = table.columns, len(table.row_numbers)
    if table.is_matrix or size < _FEWEST_VARIABLES:
        return table
    names = [column.name for column in columns]
    if len(columns) == size and _is_symmetric(columns):
        return replace(table, columns=[Column("", names), *columns], labelled=True, is_matrix=True)
    if len(columns) != size + 1:
        return table
    labels = list(columns[0].texts())
    if labels != names[1:]:
        are_numbered = names[1:] in (
            [f"{n + 1}" for n in range(size)],
            [f"V{n + 2}" for n in range(size)],
        )
        if not (are_numbered and _is_symmetric(columns[1:])):
            return table
        renamed = (Column(label, old.cells) for label, old in zip(labels, columns[1:], strict=True))
        columns = [columns[0], *renamed]
    return replace(table, columns=columns, labelled=True, is_matrix=True)


def _is_symmetric(columns: list[Column]) -> bool:
    cells = [column.texts() for column in columns]
    return all(cells[i][j] == cells[j][i] != "" for i in range(len(cells)) for j in range(i))
