"""A printed table in Markdown, where the user's words never become markup."""

import re
from collections.abc import Sequence

from sbfa._output.summary.names import width
from sbfa._output.tables.printed import Figure, Printed

_SPECIAL = re.compile(r"[\\`*_<>|~$&^@\[\]]|:(?=\S)|(?<=www)\.")


def source(table: Printed) -> str:
    given: list[Sequence[str | Figure]] = [table.header, *table.rows, *table.footer]
    rows = [list(map(_cell, row)) for row in given]
    widths = [max(3, *map(width, column)) for column in zip(*rows, strict=True)]
    rule = [
        ":".ljust(room, "-") if at in table.words else ":".rjust(room, "-")
        for at, room in enumerate(widths)
    ]
    lines = []
    for row in (rows[0], rule, *rows[1:]):
        gaps = [" " * (room - width(cell)) for cell, room in zip(row, widths, strict=True)]
        cells = [
            cell + gaps[at] if at in table.words else gaps[at] + cell for at, cell in enumerate(row)
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join([*lines, "", f"*Note.* {_cell(table.note)}", ""])


def _cell(cell: str | Figure) -> str:
    if isinstance(cell, Figure):
        return str(cell._replace(value=f"**{cell.value}**") if cell.strong else cell)
    return _SPECIAL.sub(r"\\\g<0>", cell)
