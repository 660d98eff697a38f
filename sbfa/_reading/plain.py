"""Large text files of plain numbers: the layout comes from both ends, the cells from pandas.

Whatever the ends did not foresee raises NotPlainError, and the file is then read cell by cell.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from sbfa._reading.conventions.cells import NUMBER, cleaned, is_missing
from sbfa._reading.grid import WHITESPACE
from sbfa._reading.layout import find_table
from sbfa._reading.limits import require_cells, require_width
from sbfa._reading.options import Code, Options
from sbfa._reading.source import Content
from sbfa._reading.table import Column, Table
from sbfa._reading.text import TABLE_BEGINS, decode, grid_of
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
_Words = dict[int, list[str]]
"""The cells that are no numbers, by position in a line."""


class NotPlainError(Exception):
    """The message completes "as ...", and says where the file is more than plain numbers."""


class _Ends(NamedTuple):
    head: list[bytes]
    tail: list[bytes]
    n_middle: int
    """Lines between them."""
    size: int
    """Their bytes."""


@dataclass
class _Parser:
    """Reads whole lines with pandas, as the ends of the file have shown them to be."""

    separator: str
    encoding: str
    decimal: str
    codes: frozenset[Code]
    numeric: list[int] = field(default_factory=list)
    """Positions in a line."""
    worded: list[int] = field(default_factory=list)
    gaps: set[str] = field(default_factory=lambda: {"", "NA"})
    """The spellings of a missing cell that have been met."""

    def as_numbers(self, column: Column) -> Column:
        """Unchanged if it holds more than numbers, or ids whose digits must all be kept."""
        cells = column.texts()
        numbers = plain_numbers(cells, self.decimal)
        if numbers is None and NUMBER in column.types:
            own = set(filter(self._is_gap, cells))
            numbers = plain_numbers(["" if cell in own else cell for cell in cells], self.decimal)
            self.gaps |= set() if numbers is None else own
        if numbers is None or _LONG_ID.search(" " + " ".join(cells)):
            return column
        return Column(column.name, np.array(numbers), column.text)

    def parse(self, block: bytes) -> tuple[Floats, _Words]:
        """Raises ValueError unless every line is a whole row of data."""
        frame, width = self._frame(block), len(self.numeric) + len(self.worded)
        if frame.shape[1] != width or b"\0" in block:
            raise ValueError
        if unread := self._unread(frame):
            self.gaps.update(filter(self._is_gap, unread))
            if self._unread(frame := self._frame(block)):
                raise ValueError
        words, n_quoted = {}, 0
        for position in self.worded:
            text = b"\0".join(frame[position].tolist()).decode()
            del frame[position]
            n_quoted += text.count(self.separator)
            if position == 0 and re.search(r"\0(#|% |//)", "\0" + text):
                raise ValueError
            words[position] = list(map(str.strip if text.isascii() else cleaned, text.split("\0")))
        numbers = frame.to_numpy(dtype=float)
        # The parser fills a short line with gaps, and takes a title for a row of them.
        last = words.get(width - 1)
        if not (np.isnan(numbers[:, -1]).any() if last is None else "" in last):
            is_short = False
        elif self.separator == WHITESPACE:
            is_short = last is not None
        else:
            is_short = _count(block, self.separator) != len(frame) * (width - 1) + n_quoted
        if is_short or np.isnan(numbers[np.isnan(numbers[:, 0])]).all(axis=1).any():
            raise ValueError
        return numbers, words

    def _frame(self, block: bytes) -> pd.DataFrame:
        is_spaced = self.separator == WHITESPACE  # Then only a short line has an empty cell.
        return pd.read_csv(
            io.BytesIO(block),
            sep=r"\s+" if is_spaced else self.separator,
            header=None,
            # As bytes, a label such as NA is left alone.
            converters=dict.fromkeys(self.worded, str.encode),
            na_values=[gap for gap in self.gaps if gap or not is_spaced],
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            decimal=self.decimal,
            encoding=self.encoding.removesuffix("-sig"),
            low_memory=False,
        )

    def _unread(self, frame: pd.DataFrame) -> set[str]:
        """The cells of the columns that should have come out as numbers, and have not."""
        dtypes = frame.dtypes.tolist()
        failed = (frame[n].dropna() for n in self.numeric if dtypes[n].kind not in "if")
        return {str(cell) for cells in failed for cell in cells.unique().tolist()}

    def _is_gap(self, cell: str) -> bool:
        return is_missing(cell.strip()) or cell.strip().casefold() in self.codes


def read_plain(content: Content, options: Options, notes: list[str]) -> Table:
    with content.open() as stream:
        ends, own_notes = _ends(stream, content.size), list[str]()
        sample, parser = _sampled(ends, content.encoding or options.encoding, options, own_notes)
        first = len(ends.head) + 1
        split = sum(number < first for number in sample.row_numbers)
        lines = np.insert(sample.row_numbers, split, np.arange(first, first + ends.n_middle))
        extra = _BYTES_PER_LABEL * len(parser.worded) // len(sample.columns)
        require_cells(len(lines), len(sample.columns), _BYTES_PER_CELL + extra)
        values = np.empty((len(lines), len(parser.numeric)), order="F")
        stream.seek(sum(map(len, ends.head)))
        words = _read_middle(stream, ends, parser, values[split : split + ends.n_middle])
    if any(any(words[position]) for position in words.keys() - set(sample.positions)):
        raise NotPlainError("some of its lines have more cells than the first ones")
    columns, slots = [], {position: n for n, position in enumerate(parser.numeric)}
    for column, position in zip(sample.columns, sample.positions, strict=True):
        above, below = column.cells[:split], column.cells[split:]
        if position in slots:
            cells: Any = values[:, slots[position]]
            cells[:split], cells[split + ends.n_middle :] = above, below
        else:
            cells = [*above, *words[position], *below]
        columns.append(Column(column.name, cells, column.text, slot=slots.get(position)))
    notes += own_notes
    gaps = tuple(sorted(parser.gaps))
    return replace(sample, columns=columns, row_numbers=lines, block=values, gap_spellings=gaps)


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
) -> tuple[Table, _Parser]:
    """The table that the ends make, with its plain columns as numbers."""
    last = len(ends.head)
    numbers = [*range(1, last + 1), *(last + ends.n_middle + n + 1 for n in range(len(ends.tail)))]
    try:
        text, encoding = decode(b"".join(ends.head + ends.tail), encoding, notes)
        is_geo = bool(TABLE_BEGINS.search(text))
        if text.count("\r") != text.count("\r\n") or (text[:1] in "!^") != is_geo:
            raise DataError
        grid = grid_of(text, options, [*numbers, numbers[-1] + 1], notes)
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
    parser = _Parser(str(grid.separator), encoding, decimal, options.missing[None])
    columns = list(map(parser.as_numbers, table.columns))
    pairs, width = zip(table.positions, columns, strict=True), len(edges[0].cells)
    parser.numeric = [at for at, column in pairs if isinstance(column.cells, np.ndarray)]
    parser.worded = sorted(set(range(width)) - set(parser.numeric))
    if len(parser.numeric) < max(len(parser.worded), 1) or parser.numeric[-1] >= width:
        raise NotPlainError("most of its columns are not plain numbers")
    return replace(table, columns=columns), parser


def _read_middle(stream: IO[bytes], ends: _Ends, parser: _Parser, values: Floats) -> _Words:
    words: _Words = {position: [] for position in parser.worded}
    row = 0
    n_lines = min(max(ends.n_middle // 2 + 2, _FEWEST_BLOCK_LINES), _MOST_BLOCK_LINES)
    step = max(_BLOCK_BYTES, n_lines * ends.size // ends.n_middle)
    for block in _blocks(stream, ends.size, step):
        try:
            numbers, own = parser.parse(block)
            values[row : row + len(numbers)] = numbers
        except ValueError:
            first = len(ends.head) + row + 1
            last = first + _count(block, "\n") - 1
            reason = f"lines {first:,} to {last:,} hold more than plain numbers"
            raise NotPlainError(reason) from None
        for position, cells in own.items():
            words[position] += cells
        row += len(numbers)
    if row != ends.n_middle:
        raise NotPlainError("some of its cells span several lines")
    return words
