"""What the report has beside paragraphs and tables: long tables, and plots."""

import warnings
from base64 import b64encode
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from html import escape
from io import BytesIO

import numpy as np
import pandas as pd

from sbfa._output.summary.layout import Paragraph, Table
from sbfa._output.summary.names import full_name
from sbfa._support.optional import require
from sbfa.plot._canvas import WIDE

MOST_ROWS = 5000
# Text stays text, so that the browser supplies the glyphs that matplotlib's font lacks.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "sbfa", "font.size": 9}


@dataclass(frozen=True)
class Html:
    source: str

    def html(self) -> str:
        return self.source


Parts = Iterable[str | Paragraph | Table | Html]
"""A string is a plain paragraph."""


def as_html(parts: Parts) -> str:
    return "".join((Paragraph(part) if isinstance(part, str) else part).html() for part in parts)


def scrolling(table: Table | Html) -> Html:
    return Html(f'<div class="long">{table.html()}</div>')


def tabulated(frame: pd.DataFrame, form: str = ".3f", left: tuple[int, ...] = (0,)) -> Table:
    """The columns that align `left` hold labels. Numbers of draws are whole, and NaN is blank."""
    forms = [",.0f" if str(name).startswith(("ess", "effective")) else form for name in frame]

    def cell(at: int, value: object) -> str:
        if at in left or not isinstance(value, float):
            return full_name(value)
        return "" if np.isnan(value) else format(value, forms[at])

    rows = [[cell(*each) for each in enumerate(row)] for row in frame.itertuples(index=False)]
    return Table(list(map(str, frame)), rows, left)


def explained(text: str, frame: pd.DataFrame, form: str, left: tuple[int, ...] = (0,)) -> Parts:
    """A table with its index, if it has rows."""
    if len(frame) > MOST_ROWS:
        text += f" These are the first {MOST_ROWS:,} of {len(frame):,} rows."
    if len(frame):
        yield from (text, scrolling(tabulated(frame.head(MOST_ROWS).reset_index(), form, left)))


def figure(
    caption: str, draw: Callable[..., object], *arguments: object, size: tuple[float, float] = WIDE
) -> Html:
    image = b64encode(_drawn(partial(draw, *arguments), size)).decode()
    source, caption = f"data:image/svg+xml;base64,{image}", escape(caption)
    return Html(
        f'<figure><img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'
    )


def _drawn(draw: Callable[..., object], size: tuple[float, float]) -> bytes:
    """Without pyplot, so that no window opens and none is left behind."""
    style = require("matplotlib.style", "plot").context(["default", _STYLE])
    with style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        page = require("matplotlib.figure", "plot").Figure(size, layout="constrained")
        draw(ax=page.subplots())
        page.savefig(image := BytesIO(), format="svg", dpi=150, metadata={"Date": None})
    return image.getvalue()
