"""Large text files of plain numbers: the layout comes from both ends, the cells from pandas.

Whatever the ends did not foresee raises NotPlainError, and the file is then read cell by cell.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import pandas as pd

from sbfa._reading.conventions.cells import NUMBER, cleaned, is_missing
from sbfa._reading.grid import Column, Table
from sbfa._reading.layout import find_table
from sbfa._reading.limits import require_cells, require_width
from sbfa._reading.options import Options
from sbfa._reading.source import Content
from sbfa._reading.text import TABLE_BEGINS, WHITESPACE, decode, grid_of
from sbfa._reading.values import plain_numbers, proven_marks
from sbfa._support.errors import DataError
from sbfa._support.types import Floats

SMALLEST_FILE = 2**18
_SAMPLED_CELLS = 600
_FEWEST_LINES, _MOST_LINES = 4, 100
_MOST_TITLE_LINES = 1000
_FOOTNOTE_BYTES = 1000
_CACHED_BYTES = 2**17
_BLOCK_BYTES = 2**20
_FEWEST_BLOCK_LINES, _MOST_BLOCK_LINES = 400, 6000
"""The parser has a fixed cost for each column of a block."""
_BYTES_PER_CELL = 10
_BYTES_PER_LABEL = 150
_LONG_ID = re.compile(r" (0\d|\d{16})")
_NO_MARK = "\x01"


class NotPlainError(Exception):
    """The message completes "as ...", and says where the file is more than plain numbers."""


@dataclass(frozen=True)
class _Ends:
    head: list[bytes]
    tail: list[bytes]
    n_middle: int
    """Lines between them."""
    size: int
    """Their bytes."""


@dataclass(frozen=True)
class _Layout:
    separator: str
    encoding: str
    decimal: str
    width: int
    numeric: list[int]
    """Positions in a line."""
    worded: list[int]
    gaps: set[str]
    """The spellings of a missing cell that have been met."""
    missing_words: frozenset[str]


def read_plain(content: Content, options: Options, notes: list[str]) -> Table:
    with content.open() as stream:
        ends = _ends(stream, content.size)
        own_notes: list[str] = []
        sample, layout = _sampled(ends, content.encoding or options.encoding, options, own_notes)
        split = sum(number <= len(ends.head) for number in sample.row_numbers)
        middle = slice(split, split + ends.n_middle)
        n_rows = len(sample.row_numbers) + ends.n_middle
        extra = _BYTES_PER_LABEL * len(layout.worded) // len(sample.columns)
        require_cells(n_rows, len(sample.columns), _BYTES_PER_CELL + extra)
        values = np.empty((n_rows, len(layout.numeric)), order="F")
        stream.seek(sum(map(len, ends.head)))
        words = _read_middle(stream, ends, layout, values[middle])
    columns, places = [], {position: n for n, position in enumerate(layout.numeric)}
    if any(any(words[position]) for position in words.keys() - set(sample.positions)):
        raise NotPlainError("some of its lines have more cells than the first ones")
    for column, position in zip(sample.columns, sample.positions, strict=True):
        cells: Any = column.cells
        if position in places:
            numbers, cells = cells, values[:, places[position]]
            cells[:split], cells[middle.stop :] = numbers[:split], numbers[split:]
        else:
            cells = [*cells[:split], *words[position], *cells[split:]]
        columns.append(Column(column.name, cells, column.text))
    first = len(ends.head) + 1
    before, after = np.split(np.array(sample.row_numbers), [split])
    numbers = np.concatenate([before, np.arange(first, first + ends.n_middle), after])
    notes += own_notes
    return replace(
        sample,
        columns=columns,
        row_numbers=numbers,
        block=values,
        gap_spellings=tuple(sorted(layout.gaps)),
    )


def _ends(stream: IO[bytes], size: int) -> _Ends:
    """Enough lines at the start to pass the titles and see some data, and as many at the end."""
    head: list[bytes] = []
    run, shape = 0, None
    while run < _lines_to_sample(head):
        line = stream.readline(2**26)
        if not line.endswith(b"\n") or len(head) > _MOST_TITLE_LINES or b"\0" in line:
            raise NotPlainError("it does not start with lines of plain numbers")
        counts = [line.count(mark) for mark in (b"\t", b";", b"|", b",")]
        require_width(max(counts) + 1)
        is_data = re.search(rb"\d", line) and not re.match(rb"[!#^]", line)
        before, shape = shape, next(filter(None, counts), 0)
        run = run + 1 if is_data and shape == before else 0
        head.append(line)
    start = stream.tell()
    stream.seek(max(size - _FEWEST_LINES * len(head[-1]) - _FOOTNOTE_BYTES, start))
    stream.readline()
    stop = stream.tell()
    tail = stream.readlines()
    stream.seek(start)
    n_middle = sum(_count(block, "\n") for block in _blocks(stream, stop - start, _CACHED_BYTES))
    if not n_middle:
        raise NotPlainError("it has few lines")
    return _Ends(head, tail, n_middle, stop - start)


def _lines_to_sample(head: list[bytes]) -> int:
    width = len(re.findall(rb"[-.\d]+", head[-1][: 2**12])) + 1 if head else 1
    return min(max(_SAMPLED_CELLS // width, _FEWEST_LINES), _MOST_LINES)


def _blocks(stream: IO[bytes], size: int, step: int) -> Iterator[bytes]:
    """The next `size` bytes, cut at the ends of lines."""
    start = stream.tell()
    end = start + size
    while start < end:
        stream.seek(min(start + step, end) - 1)
        stream.readline()
        stop = stream.tell()
        stream.seek(start)
        yield stream.read(stop - start)
        start = stop


def _count(block: bytes, character: str) -> int:
    codes, code = np.frombuffer(block, np.uint8), ord(character)
    starts = range(0, len(codes), _CACHED_BYTES)
    return int(sum(np.count_nonzero(codes[at : at + _CACHED_BYTES] == code) for at in starts))


def _sampled(
    ends: _Ends, encoding: str | None, options: Options, notes: list[str]
) -> tuple[Table, _Layout]:
    """The table that the ends make, with its plain columns as numbers."""
    last = len(ends.head)
    numbers = [*range(1, last + 1), *(last + ends.n_middle + n + 1 for n in range(len(ends.tail)))]
    try:
        text, encoding = decode(b"".join(ends.head + ends.tail), encoding, notes)
        if text.count("\r") != text.count("\r\n") or (text[:1] in "!^") != bool(
            TABLE_BEGINS.search(text)
        ):
            raise DataError
        grid = grid_of(text, options, [*numbers, numbers[-1] + 1])
        table = find_table(grid, options, notes)
    except DataError:
        raise NotPlainError("its first and last lines are not one plain table") from None
    edges = [row for row in grid.rows if row.number in numbers[last - 1 : last + 1]]
    if (
        options.tables
        or any(last < number <= last + ends.n_middle for number in options.skip_rows)
        or not {*numbers[last - 1 : last + 1]} <= {*table.row_numbers}
        or not table.positions
        or not (grid.separator or "").isascii()
        or len({len(row.cells) for row in edges}) != 1
    ):
        raise NotPlainError("it is not one plain table from its first lines to its last")
    # Where no cell proves the decimal mark, the parser must accept neither.
    marks = {options.decimal} if options.decimal else proven_marks(table.columns)
    decimal = marks.pop() if len(marks) == 1 else "." if grid.separator == "," else _NO_MARK
    if marks or decimal == grid.separator:
        raise NotPlainError("its decimal mark is in doubt")
    common = frozenset(
        c.strip().casefold() for c in options.missing.get(None, ()) if isinstance(c, str)
    )
    gaps = {"", "NA"} if grid.separator != WHITESPACE else {"NA"}
    columns = [_as_numbers(column, decimal, common, gaps) for column in table.columns]
    is_numeric = [isinstance(column.cells, np.ndarray) for column in columns]
    numeric = [at for at, flag in zip(table.positions, is_numeric, strict=True) if flag]
    worded = sorted(set(range(len(edges[0].cells))) - set(numeric))
    if not numeric or len(numeric) < len(worded) or numeric[-1] >= len(edges[0].cells):
        raise NotPlainError("most of its columns are not plain numbers")
    layout = _Layout(
        str(grid.separator), encoding, decimal, len(edges[0].cells), numeric, worded, gaps, common
    )
    return replace(table, columns=columns), layout


def _as_numbers(column: Column, decimal: str, words: frozenset[str], gaps: set[str]) -> Column:
    """Unchanged if it holds more than numbers, or ids whose digits must all be kept."""
    cells = column.texts()
    numbers = plain_numbers(cells, decimal)
    if numbers is None and NUMBER in column.types:
        own = {cell for cell in cells if is_missing(cell) or cell.casefold() in words}
        numbers = plain_numbers(["" if cell in own else cell for cell in cells], decimal)
        gaps |= set() if numbers is None else own
    if numbers is None or _LONG_ID.search(" " + " ".join(cells)):
        return column
    return Column(column.name, np.array(numbers), column.text)


def _read_middle(
    stream: IO[bytes], ends: _Ends, layout: _Layout, values: Floats
) -> dict[int, list[str]]:
    words: dict[int, list[str]] = {position: [] for position in layout.worded}
    row = 0
    n_lines = min(max(ends.n_middle // 2 + 2, _FEWEST_BLOCK_LINES), _MOST_BLOCK_LINES)
    for block in _blocks(
        stream, ends.size, max(_BLOCK_BYTES, n_lines * ends.size // ends.n_middle)
    ):
        try:
            numbers, own = _parsed(block, layout)
            values[row : row + len(numbers)] = numbers
        except ValueError:
            first = len(ends.head) + row + 1
            last = first + _count(block, "\n") - 1
            raise NotPlainError(
                f"lines {first:,} to {last:,} hold more than plain numbers"
            ) from None
        for position, cells in own.items():
            words[position] += cells
        row += len(numbers)
    if row != ends.n_middle:
        raise NotPlainError("some of its cells span several lines")
    return words


def _parsed(block: bytes, layout: _Layout) -> tuple[Floats, dict[int, list[str]]]:
    """Raises ValueError unless every line is a whole row of data."""
    frame = _frame(block, layout)
    if frame.shape[1] != layout.width or b"\0" in block:
        raise ValueError
    if not _is_numeric(frame, layout):
        layout.gaps.update(_further_gaps(frame, layout))
        frame = _frame(block, layout)
        if not _is_numeric(frame, layout):
            raise ValueError
    words, n_quoted = {}, 0
    for position in layout.worded:
        joined = b"\0".join(frame[position].tolist()).decode()
        del frame[position]
        n_quoted += joined.count(layout.separator)
        if position == 0 and re.search(r"\0(#|% |//)", "\0" + joined):
            raise ValueError
        words[position] = list(map(str.strip if joined.isascii() else cleaned, joined.split("\0")))
    numbers = frame.to_numpy(dtype=float)
    # The parser fills a short line with gaps, and takes a title for a row of them.
    last = words.get(layout.width - 1)
    if not (np.isnan(numbers[:, -1]).any() if last is None else "" in last):
        is_short = False
    elif layout.separator == WHITESPACE:
        is_short = last is not None
    else:
        is_short = _count(block, layout.separator) != len(frame) * (layout.width - 1) + n_quoted
    if is_short or np.isnan(numbers[np.isnan(numbers[:, 0])]).all(axis=1).any():
        raise ValueError
    return numbers, words


def _frame(block: bytes, layout: _Layout) -> pd.DataFrame:
    return pd.read_csv(
        io.BytesIO(block),
        sep=r"\s+" if layout.separator == WHITESPACE else layout.separator,
        header=None,
        # As bytes, a label such as NA is left alone.
        converters=dict.fromkeys(layout.worded, str.encode),
        na_values=list(layout.gaps),
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        decimal=layout.decimal,
        encoding=layout.encoding.removesuffix("-sig"),
        low_memory=False,
    )


def _is_numeric(frame: pd.DataFrame, layout: _Layout) -> bool:
    dtypes = frame.dtypes.tolist()
    return all(dtypes[position].kind in "if" for position in layout.numeric)


def _further_gaps(frame: pd.DataFrame, layout: _Layout) -> Iterator[str]:
    """Spellings of a missing cell that the ends did not have."""
    dtypes = frame.dtypes.tolist()
    for position in layout.numeric:
        if dtypes[position].kind not in "if":
            for cell in map(str, frame[position].dropna().unique()):
                is_gap = is_missing(cell.strip()) or cell.strip().casefold() in layout.missing_words
                if is_gap and (cell or layout.separator != WHITESPACE):
                    yield cell
