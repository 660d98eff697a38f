"""What tells a printed correlation matrix from observations, and what its diagonal holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from sbfa._reading.conventions.cells import NUMBER, TEXT, types_of
from sbfa._support.types import Floats

FEWEST_VARIABLES = 3

_LOWEST_RELIABILITY = 0.4
_HEADER_WITHIN = 30
_MOST_LABEL_COLUMNS = 4
_MOST_STATISTICS = 12
_UNIT = re.compile(r"1([.,]0*)?\**|[-\u2013\u2014.]*[a-c]?")


@dataclass(frozen=True)
class Output:
    """A program's table of correlations, with further statistics in rows of their own."""

    header: int
    columns: list[int]
    rows: list[int]
    """Each variable's row of correlations."""
    counts: list[int]
    """The rows that count the observations."""


def correlation_output(rows: Sequence[Sequence[str]]) -> Output | None:
    """As SPSS, JASP and jamovi print it, in any language: a variable's first row holds its r."""
    width = max(map(len, rows), default=0)
    is_long = len(rows) > _MOST_STATISTICS * width + _HEADER_WITHIN
    if is_long or not any(NUMBER in types_of(row) for row in rows):
        return None
    if output := _with_labels_first(rows):
        return output
    # Right-to-left languages have the labels last.
    output = _with_labels_first([[*[""] * (width - len(row)), *row[::-1]] for row in rows])
    return output and replace(output, columns=[width - 1 - n for n in output.columns])


def _with_labels_first(rows: Sequence[Sequence[str]]) -> Output | None:
    places = product(range(min(len(rows), _HEADER_WITHIN)), range(1, _MOST_LABEL_COLUMNS + 1))
    return next(filter(None, (_output_at(rows, *place) for place in places)), None)


def _output_at(rows: Sequence[Sequence[str]], header: int, start: int) -> Output | None:
    cells = rows[header]
    positions = [n for n in range(start, len(cells)) if cells[n]]
    if not len(positions) < len(rows) <= _MOST_STATISTICS * len(positions) + _HEADER_WITHIN:
        return None
    names = {cells[n].casefold(): n for n in positions[::-1]}
    needed, opening = max(len(positions) - 1, FEWEST_VARIABLES), cells[start:][:FEWEST_VARIABLES]
    if len(names) < needed or types_of(opening) != TEXT * FEWEST_VARIABLES:
        return None
    firsts = _first_rows(rows, header, start, names)
    if len(found := list(firsts.values())) < needed:
        return None
    positions = list(firsts)
    # A statistic's name stands beside the first variable's, or its numbers stand below.
    is_named = types_of(rows[found[0]][:start]).count(TEXT) > 1
    if not is_named and not any(NUMBER in types_of(row) for row in rows[found[1] + 1 : found[2]]):
        return None
    diagonal = ("".join(rows[row][n : n + 1]) for row, n in zip(found, positions, strict=True))
    n_numbers = sum(types_of(rows[row][start:]).count(NUMBER) for row in found)
    if n_numbers < len(found) or not all(map(_UNIT.fullmatch, diagonal)):
        return None
    counts = [
        n
        for n in range(header + 1, len(rows))
        if "".join(rows[n][start - 1 : start]) in ("N", "n") and n not in found
    ]
    return Output(header, positions, found, counts)


def _first_rows(
    rows: Sequence[Sequence[str]], header: int, start: int, names: dict[str, int]
) -> dict[int, int]:
    """By column, in the order of the rows."""
    found: dict[int, int] = {}
    for position in range(header + 1, len(rows)):
        labels = [cell.casefold() for cell in rows[position][:start]]
        for label in (*labels, *(cell.partition(". ")[2] for cell in labels)):
            if label in names and names[label] not in found:
                found[names[label]] = position
                break
    return found


def doubtful_diagonal(values: Floats) -> Iterator[str]:
    diagonal = np.diag(values)[~np.isnan(np.diag(values))]
    if not (diagonal < 0.9995).any() or (np.abs(values) > 1).any():
        return
    is_printed = np.allclose(diagonal, diagonal.round(3), rtol=0, atol=1e-7)
    if is_printed and (low := diagonal.min()) >= _LOWEST_RELIABILITY:
        yield (
            f"The diagonal ({low:g} to {diagonal.max():g}) is taken as variances, but looks like "
            "the reliabilities that papers print in a table of correlations. If so, put ones "
            "there, or the correlations will be inflated."
        )
