"""How a printed table's columns share the width of a page."""

import numpy as np

from sbfa._output.summary.names import width
from sbfa._output.tables.printed import Figure, Printed

_LONGEST_UNBROKEN = 36
"""In characters. No column of words claims more of the page than this would."""
_LONGEST_WORD, _HYPHENATED_TITLE = 11, 7
_PADDING = 2.2
_CHARACTERS_IN_A_LINE = 90


def column_shares(table: Printed) -> np.ndarray:
    """Of the line, by column: what its longest word needs, and the rest to those that wrap."""
    needed = np.array([min(width(title), _HYPHENATED_TITLE) for title in table.header]) + _PADDING
    wanted = needed.copy()
    for row in (*table.rows, *table.footer):
        for at, cell in enumerate(row):
            least, whole = _lengths(cell)
            needed[at] = max(needed[at], least + _PADDING)
            wanted[at] = max(wanted[at], needed[at], whole + _PADDING)
    spare = max(_CHARACTERS_IN_A_LINE - needed.sum(), 0)
    widths = needed + (wanted - needed) * min(spare / max((wanted - needed).sum(), 1), 1)
    return np.floor(1000 * widths / widths.sum()) / 1000


def _lengths(cell: str | Figure) -> tuple[float, float]:
    """In characters: broken wherever it can be, and whole. An interval has a smaller line."""
    if isinstance(cell, Figure):
        return len(cell.value) + bool(cell.interval), max(len(cell.value), 0.8 * len(cell.interval))
    longest = max(map(width, cell.split()), default=0)
    return min(longest, _LONGEST_WORD), min(width(cell), _LONGEST_UNBROKEN)
