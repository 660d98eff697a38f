"""A printed table in HTML, for notebooks and the report."""

from html import escape

from sbfa._output.summary.layout import Paragraph, html_table
from sbfa._output.tables.printed import Figure, Printed


def source(table: Printed) -> str:
    rows = [[_cell(cell) for cell in row] for row in (*table.rows, *table.footer)]
    header = [escape(title) for title in table.header]
    return html_table(header, rows, table.words) + Paragraph(table.note).html()


def _cell(cell: str | Figure) -> str:
    if not isinstance(cell, Figure):
        return escape(cell)
    value = f"<strong>{cell.value}</strong>" if cell.strong else cell.value
    return value + f" <small>{cell.interval}</small>" * bool(cell.interval)
