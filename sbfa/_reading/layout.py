"""From rows of cells to one rectangular table with named columns."""

from dataclasses import replace

from sbfa._reading.blocks import Block, Pattern, choose_blocks, find_blocks
from sbfa._reading.conventions.cells import MISSING, NUMBER, TEXT
from sbfa._reading.exports import output_table, survey_table
from sbfa._reading.grid import Grid, Row, by_column
from sbfa._reading.header import Header, find_header
from sbfa._reading.matrix import triangle, why_no_triangle
from sbfa._reading.options import Key, Options
from sbfa._reading.table import Column, Table
from sbfa._reading.words import with_answers_as_data
from sbfa._support.errors import DataError
from sbfa._support.wording import listed, quoted


def find_table(grid: Grid, options: Options, notes: list[str]) -> Table:
    if (table := survey_table(grid, options, notes) or output_table(grid, notes)) is not None:
        return table
    grid = grid._replace(rows=with_answers_as_data(grid.rows, options))
    header = _given_header(grid, options.header)
    start = header.rows[0].number if header else 0
    blocks = find_blocks([row for row in grid.rows if row.number > start])
    if not blocks:
        raise DataError(_why_no_numbers(grid))
    chosen = choose_blocks(blocks, options.tables, grid)
    if len(blocks) > 1:
        titles = {n + 1: blocks[n].title for n in chosen}
        which = (f"{n} ({quoted(title)})" if title else f"{n}" for n, title in titles.items())
        notes.append(f"Read table {listed(which, last=' and ')} of the {len(blocks)} in the file.")
    tables = []
    for position in chosen:
        if options.header == "auto":
            # A table under a bare title goes on with the columns of the one before it.
            earlier = (find_header(block, grid) for block in blocks[position::-1])
            header = next(filter(None, earlier), None)
        tables.append(_table(blocks[position], header, grid, options, notes))
    remarks = " ".join(row.text for row in blocks[0].above + blocks[-1].below if row.width)
    return replace(_stacked(tables), remarks=remarks)


def _given_header(grid: Grid, number: Key | None) -> Header | None:
    if not isinstance(number, int):
        return None
    for row in grid.rows:
        if row.number == number and row.width:
            return Header(row.cells, [row])
    raise DataError(
        f"{grid.unit} {number} is empty or absent, so it cannot be the header. Count from 1."
    )


def _why_no_numbers(grid: Grid) -> str:
    filled = [row for row in grid.rows if row.width]
    if len(filled) < 2:
        held = f"only one {grid.unit}, and no numbers below it" if filled else "nothing"
        return f"it holds {held}. Check the export that made it."
    example = filled[len(filled) // 2]
    return (
        f"it holds no rows of numbers: {grid.unit} {example.number} reads {quoted(example.text)}. "
        "If these are answers in words, give their order, as in answers=['lowest', 'next', "
        "'highest']. Otherwise name the separator, such as separator=':'."
    )


def _table(
    block: Block, header: Header | None, grid: Grid, options: Options, notes: list[str]
) -> Table:
    own_rows = {row.number for row in header.rows} if header else set()
    body = _body(block, max(own_rows, default=0))
    table = triangle(header.names if header else [], body, block.below, grid, notes)
    table = table or _rectangle(header, _without_short_remarks(body), grid)
    used, rows = own_rows | set(table.row_numbers), block.above + block.body + block.below
    if skipped := [row for row in rows if row.width and row.number not in used]:
        notes.append(grid.skipped_note(skipped))
    if (empty := [row for row in block.body if not row.width]) and not block.is_double_spaced:
        notes.append(f"Read on past the empty {grid.place(empty)}, as one table.")
    if header and header.guessed and not table.is_matrix:
        notes.append(
            f"Took the numbers in {grid.unit} {header.rows[0].number} as column names. "
            "If they are data, give header=None."
        )
    if not header and options.header == "auto" and not table.is_matrix:
        first = table.row_numbers[0]
        notes.append(
            f"Found no header, and named the columns V1, V2 and so on. If {grid.unit} "
            f"{first} holds their names, give header={first}."
        )
    return table


def _body(block: Block, header_end: int) -> list[Row]:
    """The rows of data, with those at either end that have a label and no value."""
    pattern = Pattern([row for row in block.body if row.number > header_end])

    def is_valueless(row: Row) -> bool:
        is_labelled = pattern.first(row) == pattern.first_type or pattern.first_type == NUMBER
        is_rule = set(row.text) <= set("-\u2013\u2014 ")  # as in a row of units
        return is_labelled and not is_rule and pattern.counts(row) == (0, 0)

    before = [row for row in block.above if 0 < header_end < row.number and is_valueless(row)]
    after = [row for row in block.below if is_valueless(row) and MISSING in row.types]
    rows = before + block.body + after
    return [row for row in rows if row.number > header_end and row.width and not row.is_comment]


def _without_short_remarks(body: list[Row]) -> list[Row]:
    """Drop lines such as "N, 145" from the ends, where they cannot be rows that lost cells."""
    pattern = Pattern(body)

    def is_remark(position: int, neighbour: int) -> bool:
        row = body[position]
        if len(row.cells) >= pattern.length or len(body) < 2:
            return False
        is_apart = abs(row.number - body[neighbour].number) > 1
        is_worded = pattern.first(row) == TEXT and (pattern.first_type != TEXT or is_apart)
        return is_worded or NUMBER not in row.types

    while body and is_remark(-1, -2):
        body.pop()
    while body and is_remark(0, 1):
        del body[0]
    return body


def _rectangle(header: Header | None, body: list[Row], grid: Grid) -> Table:
    if not any(NUMBER in row.types for row in body):
        raise DataError("it holds no numbers below its header. Check the export that made it.")
    pattern = Pattern(body)
    names = list(header.names) if header else [f"V{n + 1}" for n in range(pattern.length)]
    labelled = header is not None and _has_row_names(names, body)
    if labelled:
        names.insert(0, "")
    named_width = max((n + 1 for n, name in enumerate(names) if name), default=0)
    # Only text, such as remarks, may be left off the end of a line.
    needed = max(
        (n + 1 for n in range(named_width) if pattern.numeric[n : n + 1] != [False]), default=0
    )
    width = len(names)
    for row in body:
        if row.width > width or len(row.cells) < needed:
            raise DataError(why_no_triangle(body, grid) or _why_ragged(row, width, header, grid))
    columns = list(map(Column, names, by_column((row.cells for row in body), width)))
    kept = [n for n, one in enumerate(columns) if (header and one.name) or any(one.cells)]
    return grid.table([columns[n] for n in kept], body, labelled=labelled, positions=kept)


def _has_row_names(names: list[str], body: list[Row]) -> bool:
    """R's write.table gives the column of row names no heading."""
    longer = [row for row in body if len(row.cells) > len(names)]
    if len(longer) <= len(body) / 2 or all(row.width != len(names) + 1 for row in longer):
        return False
    labels = [row.cells[0] for row in body]
    are_measured = all(row.types[0] == NUMBER for row in body) and not "".join(labels).isdecimal()
    return len(set(labels)) == len(labels) and not are_measured


def _why_ragged(row: Row, width: int, header: Header | None, grid: Grid) -> str:
    others = f"the header ({grid.unit} {header.rows[0].number}) has" if header else "most have"
    if len(row.cells) < width:
        remedy = "The file may be cut short. Write NA for each missing value"
    else:
        remedy = "Name every column, and quote cells that hold the separator"
    return (
        f"{grid.unit} {row.number} has {len(row.cells)} cells where {others} {width}, so values "
        f"cannot be matched to columns. {remedy}, or give skip_rows=[{row.number}]."
    )


def _stacked(tables: list[Table]) -> Table:
    first = tables[0]
    if len(tables) == 1:
        return first
    if any(table.names != first.names for table in tables):
        raise DataError("the chosen tables have different columns. Choose one of them.")
    columns = [
        Column(name, [cell for table in tables for cell in table.columns[position].texts()])
        for position, name in enumerate(first.names)
    ]
    numbers = [number for table in tables for number in table.row_numbers]
    return replace(first, columns=columns, row_numbers=numbers)
