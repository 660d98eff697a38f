"""Paragraphs and tables that render as text and as HTML."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape

from sbfa._output.summary.names import listing, printable, width

SCREEN_WIDTH = 88


@dataclass(frozen=True)
class Paragraph:
    content: str
    strong: bool = False

    def text(self) -> str:
        lines: list[str] = []
        room = 0
        for word in printable(self.content).split():
            if width(word) >= room:
                lines.append("  " * bool(lines) + word)
                room = SCREEN_WIDTH - width(lines[-1])
            else:
                lines[-1] += f" {word}"
                room -= 1 + width(word)
        return "\n".join(lines)

    def html(self) -> str:
        content = escape(printable(self.content))
        return f"<p><strong>{content}</strong></p>" if self.strong else f"<p>{content}</p>"


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Sequence[int] = (0,)
    """The columns that hold words. The others hold numbers, and align right."""

    def padded(self, least: int = 0) -> Iterator[list[str]]:
        """The header and the rows, with each cell as wide as its column."""
        rows = [self.header, *self.rows]
        widths = [max(least, *map(width, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            gaps = (" " * (room - width(cell)) for cell, room in zip(row, widths, strict=True))
            yield [row[i] + gap if i in self.left else gap + row[i] for i, gap in enumerate(gaps)]

    def text(self) -> str:
        return "\n".join("  ".join(row).rstrip() for row in self.padded())

    def html(self) -> str:
        header, *rows = ([escape(cell) for cell in row] for row in (self.header, *self.rows))
        return html_table(header, rows, self.left)


def html_table(header: list[str], rows: list[list[str]], left: Sequence[int]) -> str:
    """The cells are HTML already."""

    def line(row: list[str], tag: str) -> str:
        # Notebooks and the report both align cells right unless told otherwise.
        styles = [' style="text-align:left"' * (at in left) for at in range(len(row))]
        cells = (f"<{tag}{style}>{cell}</{tag}>" for style, cell in zip(styles, row, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    body = "\n".join(line(row, "td") for row in rows)
    return f"<table><thead>{line(header, 'th')}</thead><tbody>\n{body}</tbody></table>"


Section = Iterable[str | Paragraph | Table]
"""A string is a plain paragraph, and is left out if it is empty."""


def titled(title: str, items: Sequence[str], room: int) -> str:
    """The items, if any, and their title in about `room` characters."""
    return f"{title}: {listing(items, room - len(title))}." if items else ""


class Summary:
    """The answer on one screen. It prints as text, and shows as HTML in a notebook."""

    def __init__(self, sections: Iterable[Section]) -> None:
        laid_out = (
            [Paragraph(part) if isinstance(part, str) else part for part in section if part]
            for section in sections
        )
        self._sections = [section for section in laid_out if section]

    def __repr__(self) -> str:
        return "\n\n".join("\n".join(part.text() for part in parts) for parts in self._sections)

    def _repr_html_(self) -> str:
        parts = "\n".join(part.html() for parts in self._sections for part in parts)
        # The classes keep MathJax from reading dollar signs in names as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">\n{parts}\n</div>'
