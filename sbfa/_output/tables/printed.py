"""The table as it is read: a column for each factor, or a list where they are too many."""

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


def printed(content: Content) -> Printed:
    most = _MOST_COLUMNS_WITH_INTERVALS if content.bounds else _MOST_COLUMNS
    return _matrix(content) if len(content.factors) <= most else _list(content)


def _matrix(content: Content) -> Printed:
    header, factors = _leading_header(content), list(content.factors.index)
    rows: list[Row] = [
        [
            *_leading(content, row),
            *(_loading(content, row, column) for column in range(len(factors))),
            _figure(content, communality),
        ]
        for row, communality in enumerate(content.communalities)
    ]
    below: dict[str, list[Figure]] = {
        "Variance explained": [
            Figure(f"{share:.1%}") for share in content.factors["explained_variance"]
        ],
        "Omega": [_figure(content, value) for value in content.factors["omega"]],
        "Alpha": [_figure(content, value) for value in content.factors["alpha"]],
    }
    if content.correlations is not None:
        for at, values in enumerate(content.correlations.to_numpy()[1:], 1):
            triangle = np.where(np.arange(len(values)) < at, values, np.nan)
            below[f"Correlation with {factors[at]}"] = [_figure(content, r) for r in triangle]
    padding = [""] * (len(header) - 1)
    footer: list[Row] = [[*padding, name, *cells, ""] for name, cells in below.items() if factors]
    words = tuple(range(len(header)))
    note = content.note + " Each item's main loading is in bold." * bool(factors)
    return Printed([*header, *factors, "h²"], rows, footer, words, f"{note} h² is the communality.")


def _list(content: Content) -> Printed:
    header, factors = _leading_header(content), list(content.factors.index)
    rows: list[Row] = []
    for row, main in enumerate(content.main):
        others = [
            f"{factors[column]} {_loading(content, row, column)}"
            for column in np.argsort(-abs(content.loadings[row]))
            if column != main and not np.isnan(content.loadings[row, column])
        ]
        opens = main >= 0 and (row == 0 or main != content.main[row - 1])
        rows.append(
            [
                _heading(content, main) if opens else "",
                *_leading(content, row),
                _loading(content, row, main)._replace(strong=False) if main >= 0 else "",
                "; ".join(others),
                _figure(content, content.communalities[row]),
            ]
        )
        if main < 0 and (row == 0 or content.main[row - 1] >= 0):
            rows[-1][0] = "None"
    words = (*range(len(header) + 1), len(header) + 2)
    header = ["Main factor", *header, "Loading", "Other loadings", "h²"]
    return Printed(header, rows, [], words, f"{content.note} h² is the communality.")


def _heading(content: Content, factor: int) -> str:
    omega = _figure(content, content.factors["omega"].iloc[factor])
    return f"{content.factors.index[factor]} (omega {omega})"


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
