"""Find the tables among a file's rows, and choose one."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import compress

from sbfa._reading.conventions.cells import DATE, EMPTY, MISSING, NUMBER, TEXT
from sbfa._reading.grid import Grid, Row
from sbfa._reading.options import Key
from sbfa._support.errors import DataError
from sbfa._support.wording import quoted

_MOST_LISTED = 20


@dataclass
class Block:
    """A run of data rows, and the words around it."""

    above: list[Row] = field(default_factory=list)
    """Titles, blank rows and the header."""
    body: list[Row] = field(default_factory=list)
    below: list[Row] = field(default_factory=list)

    @property
    def title(self) -> str:
        narrow = [row for row in self.above if row.width and row.n_filled < 3]
        return " ".join(narrow[-1].text.split()) if narrow else ""

    @property
    def is_double_spaced(self) -> bool:
        return 2 * sum(not row.width for row in self.body) >= len(self.body) - 1


class Pattern:
    """What the rows of data look like."""

    def __init__(self, rows: list[Row]) -> None:
        shapes = Counter(row.types for row in rows if NUMBER in row.types)
        balance = [0] * max(map(len, shapes), default=0)
        lengths: Counter[int] = Counter()
        first_types: Counter[str] = Counter()
        self.start = min((len(s) - len(s.lstrip(EMPTY)) for s in shapes), default=0)
        for types, count in shapes.items():
            weight = count * types.count(NUMBER)  # A title with a year in it counts for little.
            lengths[len(types)] += weight
            first_types[types[self.start]] += weight
            for position, kind in enumerate(types):
                balance[position] += weight * ((kind == NUMBER) - (kind in (TEXT, DATE)))
        self.numeric = [vote >= 0 for vote in balance]
        self.length = max(lengths, key=lengths.__getitem__, default=0)
        self.first_type = max(first_types, key=first_types.__getitem__, default=NUMBER)

    def counts(self, row: Row) -> tuple[int, int]:
        """How many numbers, and how many words, the row has where numbers belong."""
        types = "".join(compress(row.types, self.numeric)) + row.types[len(self.numeric) :]
        return types.count(NUMBER), types.count(TEXT) + types.count(DATE)

    def first(self, row: Row) -> str:
        return row.types[self.start : self.start + 1]

    def is_heading(self, row: Row, data: Row) -> bool:
        numbers, words = self.counts(row)
        words += row.types.count(MISSING) if words else 0  # A variable may be called NA.
        return words >= max(data.types.count(NUMBER) / 2 - numbers, min(2, sum(self.numeric)))


def find_blocks(rows: list[Row]) -> list[Block]:
    pattern = Pattern(rows)
    blocks: list[Block] = []
    gap: list[Row] = []
    under_header = False
    for row in rows:
        if not _is_data(row, pattern, under_header):
            gap.append(row)
            under_header |= pattern.counts(row)[1] >= max(sum(pattern.numeric) / 2, 1)
            continue
        if not blocks or (gap and _divides(gap, row, pattern)):
            blocks.append(Block(above=gap))
        else:
            blocks[-1].body += gap
        blocks[-1].body.append(row)
        gap = []
    if blocks:
        blocks[-1].below = gap
    return _without_scraps(blocks)


def _is_data(row: Row, pattern: Pattern, under_header: bool) -> bool:
    numbers, words = pattern.counts(row)
    # A row with stray words is still data, so that they are reported and not skipped.
    starts_alike = pattern.first(row) == pattern.first_type != TEXT
    is_alike = len(row.cells) == pattern.length and (numbers > 0 or starts_alike)
    return not row.is_comment and (numbers > words or (under_header and is_alike))


def _divides(gap: list[Row], following: Row, pattern: Pattern) -> bool:
    """Whether the rows between two rows of data hold the header or title of another table."""
    after_blank = False
    for row in gap:
        after_blank = after_blank or not row.width
        if row.is_comment:
            if after_blank and pattern.is_heading(row, following):
                return True
        elif row.types.strip(EMPTY + MISSING):
            is_empty_observation = (
                pattern.counts(row) == (0, 0)
                and len(row.cells) >= pattern.length
                and pattern.first(row) in (pattern.first_type, EMPTY)
            )
            if not is_empty_observation or (after_blank and pattern.first_type == TEXT):
                return True
    return False


def _without_scraps(blocks: list[Block]) -> list[Block]:
    """Lines such as "Sample size, 145" above or below a table are neither tables nor data."""
    if not any(row.types.count(NUMBER) > 2 for block in blocks for row in block.body):
        return blocks
    kept: list[Block] = []
    scraps: list[Row] = []
    for block in blocks:
        if all(map(_is_scrap, block.body)):
            scraps += block.above + block.body + block.below
        else:
            kept.append(_trimmed(replace(block, above=scraps + block.above)))
            scraps = []
    kept[-1].below += scraps
    return kept


def _is_scrap(row: Row) -> bool:
    return not row.width or (row.types.lstrip(EMPTY)[0] == TEXT and row.types.count(NUMBER) < 2)


def _trimmed(block: Block) -> Block:
    """Move the scraps that a blank row sets apart out of the body."""
    body = block.body
    solid = [n for n, row in enumerate(body) if row.types.count(NUMBER) > 1 or DATE in row.types]
    blanks = [n for n, row in enumerate(body) if not row.width]
    if not solid or block.is_double_spaced:
        return block
    start = max((n for n in blanks if n < solid[0]), default=0)
    end = min((n for n in blanks if n > solid[-1]), default=len(body))
    start += not body[start].width
    return Block(block.above + body[:start], body[start:end], body[end:] + block.below)


def choose_blocks(blocks: list[Block], wanted: tuple[Key, ...], grid: Grid) -> list[int]:
    """The positions of the tables asked for, by number or by words of their titles."""
    if not wanted and len(blocks) > 1:
        raise DataError(
            f"it holds {len(blocks)} tables, divided by text. Choose one by its number or title, "
            "such as table=1, or join those with the same columns, such as table=[1, 2]."
            + _catalogue(blocks, grid)
        )
    titles = [block.title.casefold() for block in blocks]
    chosen = []
    for key in wanted or (1,):
        words = " ".join(str(key).casefold().split())
        if words.isdecimal() and 1 <= int(words) <= len(blocks):
            found = [int(words) - 1]
        else:
            found = [n for n, text in enumerate(titles) if words == text] or [
                n for n, text in enumerate(titles) if words in text and isinstance(key, str)
            ]
        if len(found) != 1:
            raise DataError(
                f"{len(found) or 'no'} tables match {key!r}. Choose one by its number."
                + _catalogue(blocks, grid)
            )
        chosen += found
    return list(dict.fromkeys(chosen))


def _catalogue(blocks: list[Block], grid: Grid) -> str:
    lines = [
        f"\n  {number}: {grid.unit}s {block.body[0].number}-{block.body[-1].number}"
        + (f", {quoted(block.title)}" if block.title else "")
        for number, block in enumerate(blocks[:_MOST_LISTED], 1)
    ]
    return "".join(lines) + "\n  ..." * (len(blocks) > _MOST_LISTED)
