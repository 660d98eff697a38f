"""The path diagram: variables on the left, then their factors, and then the broad factors."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sbfa._results import Factors, LevelEstimates
from sbfa._results.measures.reliability import general_loadings
from sbfa._support.checks import number_between
from sbfa.plot import _canvas
from sbfa.plot._canvas import Result
from sbfa.plot._structure import leaf_order

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_VARIABLES = 150
_MOST_CORRELATIONS = 15
_MOST_CROSS_LOADINGS = 30
_MOST_LABELLED_CROSS_LOADINGS = 12
_GAP = 0.6
"""Between the variables of two factors, in rows."""
_WIDTH = 8.0
_Place = tuple[float, float]


def path_diagram(fit: Result, *, cutoff: float = 0.2, ax: "Axes | None" = None) -> "Axes":
    """Standardised loadings, correlated pairs, broad factors and the correlations at the top.

    A level is drawn without its narrow factors.
    Cross-loadings and correlations below `cutoff` are left out. Red lines are negative.
    Beyond 150 variables it shows each factor's strongest. It draws at most 30 cross-loadings and 15
    correlations.
    """
    cutoff = 0.0 if cutoff == 0 else number_between("cutoff", cutoff)
    factors = _canvas.factors(fit)
    ax = _canvas.axes(ax, path_size(factors))
    if factors.n_factors == 0:
        return _canvas.no_factors(ax)
    diagram = _Diagram(factors, ax, cutoff)
    diagram.loadings()
    diagram.pairs()
    places, correlations = diagram.factors, factors.factor_correlations
    if broad := _level_above(factors):
        places, correlations = diagram.broad_factors(broad), broad.factor_correlations
    diagram.correlations(places, correlations.loc[list(places), list(places)])
    ax.set_xlabel("\n".join(diagram.notes), fontsize=7, color="0.35")
    return ax


def path_size(factors: Factors) -> tuple[float, float]:
    n_rows = sum(max(len(rows), 1) + _GAP for rows in _shown(factors).values())
    return _WIDTH, 1.0 + max(0.15 * n_rows, min(0.26 * n_rows, 7.5))


def _level_above(factors: Factors) -> LevelEstimates | None:
    """The broad factors, where these are narrow ones and some are joined."""
    if isinstance(factors, LevelEstimates):
        return None
    broad = factors._fit.broad
    return broad if any(len(members) > 1 for members in broad._members) else None


def _shown(factors: Factors) -> dict[Hashable, np.ndarray]:
    """By factor from top to bottom: the variables that it is the main one of, strongest first."""
    solution, broad = factors._solution, _level_above(factors)
    order = leaf_order(broad) if broad else list(solution._factors)
    members = [solution._members(list(solution._factors).index(factor)) for factor in order]
    most = _canvas.shared_out(np.fromiter(map(len, members), int), _MOST_VARIABLES).max(initial=0)
    return {factor: rows[:most] for factor, rows in zip(order, members, strict=True)}


class _Diagram:
    """Places are in shares of the width, and in rows from the top."""

    def __init__(self, factors: Factors, ax: "Axes", cutoff: float) -> None:
        self._pairs, self._ax, self._cutoff = factors._likely_pairs, ax, cutoff
        self._solution, shown = factors._solution._on("implied"), _shown(factors)
        has_levels = _level_above(factors) is not None
        self._rows: dict[int, float] = {}
        self.factors: dict[Hashable, _Place] = {}
        top = 0.0
        for factor, rows in shown.items():
            self._rows |= {int(row): top + at for at, row in enumerate(rows)}
            self.factors[factor] = 0.52 if has_levels else 0.64, top + max(len(rows) - 1, 0) / 2
            top += max(len(rows), 1) + _GAP
        self._font = float(np.clip(0.68 * 72 * ax.bbox.height / ax.figure.dpi / top, 4, 9))
        names = _canvas.plain(self._solution._variables)
        longest = max((len(names[row]) for row in self._rows), default=0)
        self._left = 0.09 + 0.00105 * self._font * longest
        ax.set(xlim=(0, 1), ylim=(top - _GAP, -1), xticks=[], yticks=[], frame_on=False)
        for row, height in self._rows.items():
            box = {"boxstyle": "square,pad=0.2", "fc": "white", "ec": "0.5", "lw": 0.5}
            self._text(names[row], (self._left - 0.008, height), ha="right", bbox=box)
        self._nodes(self.factors, "#dbe9f6")
        self.notes = [
            f"Red is negative. Cross-loadings and correlations under {cutoff:g} are left out."
        ]
        if len(self._rows) < len(names):
            is_cut = len(self._rows) < factors.assignment.count()
            which = "each factor's strongest" if is_cut else "those that have a main factor"
            self.notes.append(f"{len(self._rows)} of {len(names):,} variables: {which}.")

    def loadings(self) -> None:
        solution, main = self._solution, self._solution._main
        values, present = solution.loadings.to_numpy(), solution.median_model.to_numpy()
        places = [self.factors[factor] for factor in solution._factors]
        crossing = []
        for row, height in self._rows.items():
            self._arrow(places[main[row]], (self._left, height), values[row, main[row]], 0.86)
            others = np.flatnonzero(present[row] & (np.abs(values[row]) >= self._cutoff))
            crossing += [(row, column) for column in others if column != main[row]]
        crossing = self._largest(crossing, values, _MOST_CROSS_LOADINGS, "cross-loadings")
        at = 0.4 if len(crossing) <= _MOST_LABELLED_CROSS_LOADINGS else None
        for row, column in crossing:
            self._arrow(places[column], (self._left, self._rows[row]), values[row, column], at, 0.4)

    def pairs(self) -> None:
        if not (self._solution._is_sparse and self._solution._sample.settings.pairs):
            return
        for pair in self._pairs:
            ends = [(0.075, self._rows[row]) for row in pair.places if row in self._rows]
            if len(ends) == 2 and abs(pair.correlation) >= self._cutoff:
                self._arc(*ends, value=pair.correlation, reach=-0.04)

    def broad_factors(self, broad: LevelEstimates) -> dict[Hashable, _Place]:
        factors, phi = self._solution._factors, self._solution.factor_correlations.to_numpy()
        places = {}
        for name, members in broad.members.items():
            if not members:
                continue
            places[name] = 0.76, float(np.mean([self.factors[each][1] for each in members]))
            columns = factors.get_indexer(pd.Index(members))
            if len(members) == 1:
                (x, y), (end, _) = places[name], self.factors[members[0]]
                self._ax.plot([x, end], [y, y], ":", color="0.5", linewidth=0.8, zorder=1)
                continue
            values = general_loadings(phi[None], columns)[0, columns]
            for member, value in zip(members, values, strict=True):
                self._arrow(places[name], self.factors[member], value, 0.5, head=False)
        self._nodes(places, "#fde5c8")
        return places

    def correlations(self, places: dict[Hashable, _Place], table: pd.DataFrame) -> None:
        values, ends = table.to_numpy(), [places[name] for name in table.index]
        cells = [
            cell
            for cell in zip(*np.triu_indices(len(values), 1), strict=True)
            if values[cell] and abs(values[cell]) >= self._cutoff
        ]
        cells = self._largest(cells, values, _MOST_CORRELATIONS, "correlations")
        # Longer arcs reach further, each by another amount, which keeps their labels apart.
        cells.sort(key=lambda cell: abs(ends[cell[0]][1] - ends[cell[1]][1]))
        for rank, (first, second) in enumerate(cells, 1):
            reach = 0.05 + (0.92 - ends[first][0]) * rank / max(len(cells), 4)
            self._arc(ends[first], ends[second], value=values[first, second], reach=reach)

    def _largest(self, cells: list[Any], values: np.ndarray, most: int, kind: str) -> list[Any]:
        if len(cells) > most:
            self.notes.append(f"Of {len(cells):,} such {kind}, the {most} largest are shown.")
        return sorted(cells, key=lambda cell: -abs(values[cell]))[:most]

    def _nodes(self, places: dict[Hashable, _Place], colour: str) -> None:
        box = {"boxstyle": "round,pad=0.45,rounding_size=0.9", "fc": colour, "ec": "0.3", "lw": 0.7}
        for name, place in zip(_canvas.plain(places), places.values(), strict=True):
            self._text(name, place, bbox=box, fontsize=self._font + 1, zorder=5)

    def _arrow(
        self,
        start: _Place,
        end: _Place,
        value: float,
        label_at: float | None,
        alpha: float = 1.0,
        *,
        head: bool = True,
    ) -> None:
        marker: dict[str, Any] = {"marker": "<", "markevery": [1], "markersize": 3} if head else {}
        self._ax.plot(*zip(start, end, strict=True), alpha=alpha, **marker, **_stroke(value))
        if label_at is not None:
            self._value(value, tuple(np.add(start, label_at * np.subtract(end, start))))

    def _arc(self, *ends: _Place, value: float, reach: float) -> None:
        (x, first), (_, second) = ends
        angles, middle = np.linspace(0, np.pi, 60), (first + second) / 2
        heights = middle + (first - middle) * np.cos(angles)
        self._ax.plot(x + reach * np.sin(angles), heights, alpha=0.7, **_stroke(value))
        self._value(value, (x + reach, middle))

    def _value(self, value: float, place: Any) -> None:
        box = {"boxstyle": "square,pad=0.08", "fc": "white", "ec": "none"}
        self._text(f"{value:z.2f}", place, bbox=box, fontsize=self._font - 1)

    def _text(self, text: str, place: _Place, **style: Any) -> None:
        style = {"ha": "center", "va": "center", "fontsize": self._font, "zorder": 4, **style}
        # Texts that the layout need not measure draw several times as fast.
        self._ax.text(place[0], place[1], text, in_layout=False, **style)


def _stroke(value: float) -> dict[str, Any]:
    colour = _canvas.RED if value < 0 else _canvas.BLUE
    return {"color": colour, "linewidth": 0.3 + 1.5 * min(abs(value), 1), "zorder": 2}
