"""A printed table in Markdown or HTML, where the user's words never become markup."""

import re
from html import escape

from sbfa._output.summary.layout import Paragraph, Table, html_table
from sbfa._output.summary.names import width
from sbfa._output.tables.printed import Figure, Printed

_SPECIAL = re.compile(r"[\\`*_<>|~$&^@\[\]]|:(?=\S)|(?<=www)\.")


def markdown(table: Printed) -> str:
    header, *rows = (list(map(_markdown_cell, row)) for row in table.all_rows)
    header, *rows = Table(header, rows, table.words).padded(least=3)
    dashes = ("-" * (width(title) - 1) for title in header)
    rule = [f":{line}" if at in table.words else f"{line}:" for at, line in enumerate(dashes)]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
    return "\n".join([*lines, "", f"*Note.* {_markdown_cell(table.note)}", ""])


def html(table: Printed) -> str:
    header, *rows = (list(map(_html_cell, row)) for row in table.all_rows)
    return html_table(header, rows, table.words) + Paragraph(table.note).html()


def _markdown_cell(cell: str | Figure) -> str:
    if isinstance(cell, Figure):
        return str(cell._replace(value=f"**{cell.value}**") if cell.strong else cell)
    return _SPECIAL.sub(r"\\\g<0>", cell)


def _html_cell(cell: str | Figure) -> str:
    if not isinstance(cell, Figure):
        return escape(cell)
    value = f"<strong>{cell.value}</strong>" if cell.strong else cell.value
    return value + f" <small>{cell.interval}</small>" * bool(cell.interval)
