"""Plots of a solution. Variables are grouped by the factor that explains them best."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sbfa._output.summary.factors import grouped_order, loading_kind
from sbfa._results import Solution
from sbfa._results.turned import SALIENT
from sbfa.plot import _canvas
from sbfa.plot._canvas import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_INTERVALS = 60
_MOST_COLOURS = 19
_MOST_FACTOR_TICKS = 16
_SIDE_LABEL: dict[str, Any] = {"va": "center", "fontsize": 9, "weight": "bold"}


def loadings(fit: Result | Solution, *, ax: "Axes | None" = None) -> "Axes":
    """A heat map of the mean loadings."""
    result = _canvas.solution(fit)
    limit = np.abs(result.loadings.to_numpy()).max(initial=0)
    style = {"cmap": "RdBu", "vmin": -limit, "vmax": limit}
    return _heat_map(result, result.loadings, ax, loading_kind(result), style)


def inclusion(fit: Result | Solution, *, ax: "Axes | None" = None) -> "Axes":
    """A heat map of the probability that each loading is not zero, or for a level not small."""
    result = _canvas.solution(fit)
    style = {"cmap": "Blues", "vmin": 0, "vmax": 1}
    label = f"probability of being a main loading, or at least {SALIENT:g}"
    label = "inclusion probability" if result._is_sparse else label
    return _heat_map(result, result.inclusion, ax, label, style)


def intervals(
    fit: Result | Solution,
    factors: str | Sequence[str] | None = None,
    *,
    prob: float = 0.9,
    ax: "Axes | None" = None,
) -> "Axes":
    """The loadings that the summary shows, with credible intervals, for `factors` such as "F1".

    Beyond 60 loadings it shows each factor's strongest, and by default the first 20 factors.
    """
    result = _canvas.solution(fit)
    names = _canvas.factor_names(factors, result, _MOST_INTERVALS // 3)
    tables = [table.to_numpy() for table in (result.loadings, *result.interval(prob))]
    members = _strongest(result, names)
    n_rows = sum(map(len, members))
    ax = _canvas.axes(ax, _canvas.tall(n_rows))
    if not names:
        return _canvas.no_factors(ax)
    variables, labels = _canvas.plain(result.loadings.index), list[str]()
    for name, shown, rows in zip(names, _canvas.plain(names), members, strict=True):
        column = list(result.loadings.columns).index(name)
        mean, lower, upper = (table[rows, column] for table in tables)
        heights = len(labels) + np.arange(len(rows))
        ax.hlines(heights, lower, upper, color=_canvas.BLUE)
        ax.plot(mean, heights, "o", color=_canvas.BLUE, markersize=4)
        ax.text(1.01, len(labels), shown, transform=ax.get_yaxis_transform(), **_SIDE_LABEL)
        ax.axhline(len(labels) - 0.5, color="0.8", linewidth=0.8)
        labels += [variables[row] for row in rows]
    ax.axvline(0, color=_canvas.GREY, linewidth=0.8)
    label = f"{loading_kind(result)}, with {100 * prob:g}% interval"
    ax.set(ylim=(max(n_rows, 1) - 0.5, -0.5), xlabel=label)
    n_all = result.median_model[names if factors is not None else slice(None)].to_numpy().sum()
    if n_rows < n_all:
        ax.set_title(f"{n_rows} of {n_all:,} loadings: each factor's strongest", fontsize=10)
    _canvas.name_ticks(ax, ax.yaxis, labels)
    return ax


def communalities(fit: Result | Solution, *, ax: "Axes | None" = None) -> "Axes":
    """The share of each variable's variance that each factor explains.

    Beyond 20 factors, the weakest share one colour.
    """
    result = _canvas.solution(fit)
    order = grouped_order(result)
    ax = _canvas.axes(ax, _canvas.tall(len(order)))
    if result.n_factors == 0:
        return _canvas.no_factors(ax)
    # A loading that offsets one on a correlated factor has a negative share. The others shrink.
    signed = result.communalities.iloc[order]
    shares = signed.clip(lower=0)
    shares = shares.mul((signed.sum(axis=1) / shares.sum(axis=1)).fillna(0).to_numpy(), axis=0)
    if result.n_factors > _MOST_COLOURS + 1:
        others = shares.iloc[:, _MOST_COLOURS:].sum(axis=1)
        shares = pd.concat([shares.iloc[:, :_MOST_COLOURS], others.rename("others")], axis=1)
    # One polygon for each factor draws thousands of variables quickly, where bars would not.
    edges, start = np.arange(len(order) + 1) - 0.5, np.zeros(len(order))
    names = _canvas.plain(shares.columns)
    colours = _canvas.colours(len(names))
    for name, own, colour in zip(names, shares.to_numpy().T, colours, strict=True):
        end = start + own
        style = {"fill": True, "color": colour, "linewidth": 0, "label": name}
        ax.stairs(end, edges, baseline=start, orientation="horizontal", **style)
        start = end
    ax.set(xlim=(0, 1), ylim=(edges[-1], edges[0]), xlabel="share of variance explained")
    _name_rows(ax, result)
    if len(ax.get_yticks()):
        ax.hlines(edges[1:-1], 0, 1, color="white", linewidth=1)
    _canvas.legend(ax, list(ax.patches[-len(names) :]))
    return ax


def _heat_map(
    result: Solution, table: pd.DataFrame, ax: "Axes | None", label: str, style: dict[str, Any]
) -> "Axes":
    ax = _canvas.axes(ax, _canvas.tall(len(table), min(3.4 + 0.35 * result.n_factors, 9)))
    if result.n_factors == 0:
        return _canvas.no_factors(ax)
    cells = table.to_numpy()[grouped_order(result)]
    image = ax.imshow(cells, aspect="auto", interpolation="none", **style)
    ax.figure.colorbar(image, ax=ax, label=label, aspect=35)
    step = -(-result.n_factors // _MOST_FACTOR_TICKS)
    names, tilt = _canvas.plain(table.columns), dict[str, Any]()
    if max(map(len, names)) > len("F99"):
        step, tilt = 1, {"rotation": 60, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(0, result.n_factors, step), names[::step], fontsize=8, **tilt)
    _name_rows(ax, result)
    return ax


def _name_rows(ax: "Axes", result: Solution) -> None:
    names = _canvas.plain(result.loadings.index)
    _canvas.name_ticks(ax, ax.yaxis, [names[row] for row in grouped_order(result)])


def _strongest(result: Solution, factors: list[str]) -> list[np.ndarray]:
    """The rows to show for each factor: equally many, but for factors that have fewer."""
    shares = result._present.T[result._factors.get_indexer(pd.Index(factors))] ** 2
    counts = _canvas.shared_out((shares > 0).sum(axis=1), _MOST_INTERVALS, least=1)
    return [np.argsort(-column)[:count] for column, count in zip(shares, counts, strict=True)]
