"""The scree plot, and the tree of factors."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from sbfa._output.summary.names import short_name
from sbfa._results import LevelEstimates, Solution
from sbfa.plot import _canvas
from sbfa.plot._canvas import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_COMPONENTS = 25
_ITEMS_PER_LEAF = 3
_LEAST_PROBABILITY = 0.05
_GREATEST_LINEAR_RATIO = 12


def scree(fit: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The eigenvalues of the correlations, with the line of parallel analysis and each count.

    It shows twice as many components as the largest count, and at least 25.
    """
    counts = _canvas.factors(fit)._counts
    _, eigenvalues, thresholds = _canvas.posterior(fit)._observed.parallel_analysis
    shown = min(max(2 * counts.max(), _LEAST_COMPONENTS), len(eigenvalues))
    numbers = np.arange(1, shown + 1)
    ax = _canvas.axes(ax, _canvas.WIDE)
    ax.plot(numbers, eigenvalues[:shown], "o-", color=_canvas.BLUE, markersize=3.5, label="data")
    ax.plot(numbers, thresholds[:shown], "--", color=_canvas.RED, label="noise, 95th percentile")
    titles = {"sbfa": "sbfa", "parallel_analysis": "parallel analysis", "velicer_map": "MAP"}
    for count, dashes in zip(counts.unique(), ("-", ":", "-."), strict=False):
        methods = ", ".join(titles[method] for method in counts.index[counts == count])
        style: dict[str, Any] = {"color": "0.4", "linewidth": 0.9, "linestyle": dashes}
        ax.axvline(count + 0.5, label=f"{methods}: {count}", **style)
    # One large eigenvalue would flatten the place where the two lines cross.
    if eigenvalues[0] > _GREATEST_LINEAR_RATIO * thresholds[0] and eigenvalues[shown - 1] > 0.01:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(lambda x, _: f"{x:g}" * (f"{x:e}"[0] in "25"))
    else:
        ax.set_ylim(bottom=0)
    first = f" (the first {shown} of {len(eigenvalues):,})" * (int(shown) < len(eigenvalues))
    ax.set(xlabel=f"component{first}", ylabel="eigenvalue", xlim=(0.3, shown + 0.7))
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="upper right", fontsize=8, framealpha=1, edgecolor="none")
    return ax


def tree(fit: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The joins of `fit.hierarchy`, with probabilities. A colour marks a factor of the level."""
    broad = _canvas.level(fit)
    ax = _canvas.axes(ax, tree_size(broad))
    if broad._narrow.n_factors == 0:
        return _canvas.no_factors(ax)
    joins, leaves = broad._tree(), leaf_order(broad)
    groups = {frozenset(members): name for name, members in broad.members.items() if members}
    palette = dict(zip(groups, _canvas.colours(len(groups)), strict=True))
    places = {frozenset([leaf]): (1.0, float(row)) for row, leaf in enumerate(leaves)}
    for first, second, correlation, chance in joins.itertuples(index=False):
        joined, ends = frozenset(first + second), [places[frozenset(g)] for g in (first, second)]
        for part, (x, y) in zip((first, second), ends, strict=True):
            colour = next((palette[group] for group in groups if group >= set(part)), "0.6")
            ax.plot([x, correlation], [y, y], color=colour)
        colour = next((palette[group] for group in groups if group >= joined), "0.6")
        ax.plot([correlation] * 2, [y for _, y in ends], color=colour)
        places[joined] = correlation, (ends[0][1] + ends[1][1]) / 2
        if chance >= _LEAST_PROBABILITY:
            _label(ax, f"{chance:.2f}", places[joined], (-3, 0), ha="right", va="center")
    if broad._key or not broad._joins_nothing:
        for group, name in zip(groups, _canvas.plain(groups.values()), strict=True):
            style = {"weight": "bold", "va": "bottom", "fontsize": 8}
            _label(ax, name, places[group], (4, 1), **style)
    for leaf in broad.minor:
        _label(ax, "set aside", places[frozenset([leaf])], (4, 0), va="center", color="0.4")
    ax.set(xlim=(1, -0.05), ylim=(len(leaves) - 0.4, -0.8))
    is_labelled = bool((joins["probability"] >= _LEAST_PROBABILITY).any())
    key = "\n(at a join: the probability that all are in one broad factor)" * is_labelled
    ax.set_xlabel(f"mean size of correlation{key}", fontsize=9)
    ax.set_yticks(range(len(leaves)), _leaf_labels(broad._narrow, leaves), fontsize=8)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    return ax


def tree_size(level: LevelEstimates) -> tuple[float, float]:
    return 7.5, 1.5 + 0.26 * max(level._narrow.n_factors, 3)


def leaf_order(level: LevelEstimates) -> list[Hashable]:
    """The narrow factors, so that no branches cross. Those set aside come last."""
    runs = {leaf: [leaf] for leaf in level._narrow._factors}
    for first, second in level._tree()[["first", "second"]].itertuples(index=False):
        joined = runs[first[0]] + runs[second[0]]
        runs |= dict.fromkeys(joined, joined)
    longest = max(runs.values(), key=len, default=[])
    return [*longest, *(leaf for leaf in runs if leaf not in longest)]


def _leaf_labels(solution: Solution, leaves: list[Hashable]) -> list[str]:
    names, labels = _canvas.plain(solution._factors), []
    for column in map(list(solution._factors).index, leaves):
        rows = solution._members(column)
        items = [short_name(solution._variables[row], 12) for row in rows[:_ITEMS_PER_LEAF]]
        listed = _canvas.literal(", ".join(items + ["…"] * (len(rows) > len(items))))
        labels.append(f"{names[column]} ({listed})" if items else names[column])
    return labels


def _label(ax: "Axes", text: str, at: Any, offset: tuple[int, int], **style: Any) -> None:
    ax.annotate(text, at, offset, textcoords="offset points", **{"fontsize": 7, **style})
