"""Tables whose layout is known from the program that made them."""

from dataclasses import replace

from sbfa._reading.conventions.cells import DATE, MISSING, NUMBER, TEXT, parse_number
from sbfa._reading.conventions.matrices import correlation_output
from sbfa._reading.conventions.surveys import recognise
from sbfa._reading.grid import Grid, Row, by_column
from sbfa._reading.options import Options
from sbfa._reading.table import Column, Table
from sbfa._support.errors import DataError

_MOST_TITLES = 3


def survey_table(grid: Grid, options: Options, notes: list[str]) -> Table | None:
    """Every row under a survey tool's headings is a response, however little it holds."""
    rows = [row for row in grid.rows if row.width]
    widest = max((row.n_filled for row in rows[: _MOST_TITLES + 1]), default=0)
    start = next((n for n, row in enumerate(rows) if row.n_filled > min(widest - 1, 2)), 0)
    export = recognise([row.cells for row in rows[start : start + 3]])
    if export is None or options.tables or options.header not in ("auto", rows[start].number):
        return None
    width, headings = len(export.names), rows[start : start + export.n_headings]
    repeats = [row.cells for row in headings]
    body: list[Row] = []
    skipped = rows[:start]
    for row in rows[start + export.n_headings :]:
        is_remark = row.types.strip() == TEXT and row.width == 1 and " " in row.cells[0]
        is_units = not body and MISSING in row.types and not {NUMBER, DATE} & set(row.types)
        is_skipped = is_remark or (is_units and len(export.records) > 1) or row.cells in repeats
        (skipped if is_skipped else body).append(row)
    if not body:
        raise DataError(f"it is a {export.tool.name} export without responses. Export it again.")
    if any(row.width > width or len(row.cells) < headings[0].width for row in body):
        return None
    if skipped:
        notes.append(grid.skipped_note(skipped))
    if len(headings) > 1:
        place = f"{grid.place(headings)}, as {export.tool.name} writes them"
        notes.append(f"Took the names and the questions from {place}.")
    cells = by_column((row.cells for row in body), width)
    columns = list(map(Column, export.names, cells, export.texts))
    while not (columns[-1].name or any(columns[-1].cells)):
        columns.pop()
    return grid.table(columns, body, export=export, positions=range(len(columns)))


def output_table(grid: Grid, notes: list[str]) -> Table | None:
    """The correlations among the significance levels and counts that a program prints."""
    output = correlation_output([row.cells for row in grid.rows])
    if output is None:
        return None
    names = [grid.rows[output.header].cells[position] for position in output.columns]
    rows = [grid.rows[n] for n in output.rows]
    cells = [[_correlation(row, position) for row in rows] for position in output.columns]
    for n, column in enumerate(cells):
        column[n] = column[n] or "1"
    notes.append(f"Read the matrix in {grid.place(rows)}, and not the other statistics.")
    used = {*output.rows, *output.counts}
    remarks = " ".join(row.text for n, row in enumerate(grid.rows) if n not in used)
    n_obs = _fewest_observations([grid.rows[n] for n in output.counts], notes)
    return replace(grid.matrix(names, cells, rows), remarks=remarks, n_obs=n_obs)


def _correlation(row: Row, position: int) -> str:
    """Without the marks of footnotes. A dash, or SPSS's "--", is the diagonal."""
    cell = row.cells[position] if position < len(row.cells) else ""
    bare = cell.rstrip("*abc ,")
    if not any(map(str.isdigit, bare)):
        return "" if not bare.strip("-\u2013\u2014.") else cell
    # "1,000" is no thousand here.
    return bare.replace(",", ".") if bare.count(",") == 1 and "." not in bare else bare


def _fewest_observations(rows: list[Row], notes: list[str]) -> int | None:
    parsed = (parse_number(cell, ".") for row in rows for cell in row.numbers())
    counts = {int(number.value) for number in parsed if number and number.value % 1 == 0}
    if not counts:
        return None
    spread = (
        f"the fewest that a pair has (up to {max(counts):,})" if len(counts) > 1 else "as it says"
    )
    notes.append(f"Took the matrix to rest on {min(counts):,} observations, {spread}.")
    return min(counts)
