"""The table as it is read: a column for each factor, or a list where they are too many."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sbfa._output.summary.names import full_name
from sbfa._output.tables.content import Content

TITLE = "Standardised factor loadings"
_MOST_COLUMNS = 12
_MOST_COLUMNS_WITH_INTERVALS = 7


class Figure(NamedTuple):
    value: str
    interval: str = ""
    strong: bool = False

    def __str__(self) -> str:
        return f"{self.value} {self.interval}".rstrip()


Row = list[str | Figure]
"""Plain strings are words, which each format must escape."""


class Printed(NamedTuple):
    header: list[str]
    rows: list[Row]
    footer: list[Row]
    words: tuple[int, ...]
    """The columns that hold words."""
    note: str

    @property
    def all_rows(self) -> list[Sequence[str | Figure]]:
        return [self.header, *self.rows, *self.footer]


def printed(content: Content) -> Printed:
    most = _MOST_COLUMNS_WITH_INTERVALS if content.bounds else _MOST_COLUMNS
    return _matrix(content) if len(content.factors) <= most else _list(content)


def _matrix(content: Content) -> Printed:
    header, table = _leading_header(content), content.factors
    factors, rows = list(table.index), list[Row]()
    for row, communality in enumerate(content.communalities):
        cells = [_loading(content, row, column) for column in range(len(factors))]
        rows.append([*_leading(content, row), *cells, _figure(content, communality)])
    below = {
        "Variance explained": [Figure(f"{share:.1%}") for share in table["explained_variance"]],
        "Omega": [_figure(content, value) for value in table["omega"]],
        "Alpha": [_figure(content, value) for value in table["alpha"]],
    }
    if content.correlations is not None:
        triangle = np.where(np.tri(len(factors), k=-1), content.correlations, np.nan)
        for factor, values in zip(factors[1:], triangle[1:], strict=True):
            below[f"Correlation with {factor}"] = [_figure(content, value) for value in values]
    padding = [""] * (len(header) - 1)
    footer: list[Row] = [[*padding, name, *cells, ""] for name, cells in below.items() if factors]
    words = tuple(range(len(header)))
    note = content.note + " Each item's main loading is in bold." * bool(factors)
    return Printed([*header, *factors, "h²"], rows, footer, words, f"{note} h² is the communality.")


def _list(content: Content) -> Printed:
    header, factors, rows = _leading_header(content), content.factors, list[Row]()
    for row, main in enumerate(content.main):
        others = "; ".join(
            f"{factors.index[column]} {_loading(content, row, column)}"
            for column in np.argsort(-abs(content.loadings[row]))
            if column != main and not np.isnan(content.loadings[row, column])
        )
        heading, communality = "", _figure(content, content.communalities[row])
        if row == 0 or main != content.main[row - 1]:
            omega = _figure(content, factors["omega"].iloc[main])
            heading = f"{factors.index[main]} (omega {omega})" if main >= 0 else "None"
        loading = _loading(content, row, main)._replace(strong=False) if main >= 0 else ""
        rows.append([heading, *_leading(content, row), loading, others, communality])
    words = (*range(len(header) + 1), len(header) + 2)
    header = ["Main factor", *header, "Loading", "Other loadings", "h²"]
    return Printed(header, rows, [], words, f"{content.note} h² is the communality.")


def _leading_header(content: Content) -> list[str]:
    return ["Item", "Text"] if content.texts else ["Item"]


def _leading(content: Content, row: int) -> list[str]:
    return [full_name(content.variables[row]), *([content.texts[row]] if content.texts else [])]


def _loading(content: Content, row: int, column: int) -> Figure:
    value = _figure(content, content.loadings[row, column]).value
    bounds = ", ".join(_figure(content, bound[row, column]).value for bound in content.bounds)
    is_main = bool(value and column == content.main[row])
    return Figure(value, f"[{bounds}]" if value and bounds else "", is_main)


def _figure(content: Content, value: float) -> Figure:
    return Figure("" if np.isnan(value) else f"{value:z.{content.digits}f}")
