"""Plots over the rows' index: scores, weights and forecasts."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sbfa._output.summary.observations import WILD_WEIGHT, row_name
from sbfa._results.prediction import Forecast
from sbfa._support.optional import require
from sbfa._support.wording import named, quoted
from sbfa.plot import _canvas
from sbfa.plot._canvas import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SCORES_BY_DEFAULT = 4
_SCORE_SPACING = 7
_BANDS = {0.9: "#d3e0ee", 0.7: "#a6c2de", 0.5: "#7aa3cd"}
_PAST_PER_STEP, _LEAST_PAST = 4, 24
_MOST_NAMED = 5
_ROOM_FOR_A_NAME = (0.18, 0.06)
"""As shares of the plot's width and height."""


def scores(
    fit: Result,
    factors: str | Sequence[str] | None = None,
    *,
    data: Any = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Scores over the rows' index, with bands of two standard deviations, one above another.

    `factors` are names such as "F1"; by default, the first four. `data` are new rows.
    """
    names = _canvas.factor_names(factors, _canvas.factors(fit)._solution, _SCORES_BY_DEFAULT)
    mean, sd = fit.scores(data, return_sd=True)
    ax = _canvas.axes(ax, scores_size(len(names)))
    if not names:
        return _canvas.no_factors(ax)
    x = _place_index(ax, mean.index)
    order = np.argsort(x, kind="stable")
    # The paths of persistent factors vary more than their innovations, which have variance 1.
    spacing = round(_SCORE_SPACING * max(mean[names].to_numpy().std(axis=0).max(), 1))
    offsets = [-spacing * row for row in range(len(names))]
    for name, offset, colour in zip(names, offsets, _canvas.colours(len(names)), strict=True):
        centre, band = mean[name].to_numpy()[order] + offset, 2 * sd[name].to_numpy()[order]
        style: dict[str, Any] = {"color": colour, "rasterized": len(x) > 2000}
        ax.axhline(offset, color=_canvas.GREY, linewidth=0.6)
        ax.fill_between(x[order], centre - band, centre + band, alpha=0.25, linewidth=0, **style)
        ax.plot(x[order], centre, linewidth=0.7, label=name, **style)
    ax.margins(x=0)
    if len(names) == 1:
        ax.set_ylabel(f"score on {_canvas.plain(names)[0]}")
    else:
        ax.set_yticks(offsets, _canvas.plain(names))
        ax.set_ylabel(f"score (zero lines are {spacing} apart)")
    return ax


def scores_size(n_factors: int) -> tuple[float, float]:
    return 8.0, 2.0 + 0.8 * min(n_factors, 12)


def row_weights(fit: Result, *, ax: "Axes | None" = None) -> "Axes":
    """Each row's weight over the rows' index, for a fit with tails="t". The wildest are named."""
    fit = _canvas.posterior(fit)
    if not fit._sample.data.tails:
        raise ValueError("Normal rows all have the weight 1. Fit with tails='t' to see wild rows.")
    series = fit.row_weights
    ax = _canvas.axes(ax, _canvas.WIDE)
    x, weights = _place_index(ax, series.index), series.to_numpy()
    colours = np.where(weights < WILD_WEIGHT, _canvas.RED, _canvas.BLUE).tolist()
    ax.axhline(1, color=_canvas.GREY, linewidth=0.6)
    ax.vlines(x, 1, weights, colours, linewidth=0.5, alpha=0.4, rasterized=len(x) > 2000)
    ax.scatter(x, weights, 6, colours, linewidths=0, rasterized=len(x) > 2000)
    ax.set(yscale="log", ylabel="weight of the row")
    steps = (1, 2, 5) if weights.max() < 1000 * weights.min() else (1,)
    ax.yaxis.set_major_locator(require("matplotlib.ticker", "plot").LogLocator(subs=steps))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    places = np.column_stack([ax.convert_xunits(x), np.log(weights)]).astype(float)
    places = (places - places.min(axis=0)) / np.ptp(places, axis=0).clip(1e-12)
    labelled: list[int] = []
    for row in np.argsort(weights)[: min(_MOST_NAMED, (weights < WILD_WEIGHT).sum())].tolist():
        if (np.abs(places[labelled] - places[row]) > _ROOM_FOR_A_NAME).any(axis=1).all():
            labelled.append(row)
            side, edge = (-4, "right") if places[row, 0] > 0.5 else (4, "left")
            name = _canvas.literal(row_name(series.index[row]))
            style = {"textcoords": "offset points", "ha": edge, "va": "center", "fontsize": 8}
            ax.annotate(name, (x[row], weights[row]), (side, 0), **style)  # type: ignore[arg-type]
    return ax


def forecast(
    result: Forecast, variable: Hashable | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """A fan chart of one variable of `fit.forecast(steps)`, by default the first."""
    if not isinstance(result, Forecast):
        raise TypeError(f"result must be what fit.forecast returns, not a {type(result).__name__}.")
    mean, history = result.mean, result._history
    variable = mean.columns[0] if variable is None else variable
    if variable not in mean.columns:
        raise ValueError(f"variable must be one of {named(mean.columns)}, not {quoted(variable)}.")
    shown = history.last(max(_PAST_PER_STEP * len(mean), _LEAST_PAST))
    past, ax = shown.table[variable].to_numpy(), _canvas.axes(ax, _canvas.WIDE)
    if shown.timeline.step is None:
        index: pd.Index = pd.RangeIndex(1 - len(past), len(mean) + 1, name="step")
    else:
        index = shown.timeline.labels.append(mean.index)
    x = _place_index(ax, index)
    # The fan opens from the last value, where that is known.
    before, ahead = x[: len(past)], x[len(past) - 1 :]
    for prob, colour in _BANDS.items():
        lower, upper = (np.r_[past[-1], end[variable]] for end in result.interval(prob))
        ax.fill_between(ahead, lower, upper, color=colour, linewidth=0, label=f"{prob:.0%}")
    ax.plot(ahead, np.r_[past[-1], mean[variable]], color=_canvas.BLUE, label="mean")
    ax.plot(before, past, ".-", color="black", linewidth=0.8, markersize=2, label="observed")
    ax.margins(x=0)
    ax.set_ylabel(_canvas.plain([variable])[0])
    _canvas.legend(ax)
    return ax


def _place_index(ax: "Axes", index: pd.Index) -> np.ndarray:
    """Dates and evenly spaced numbers are positions. Other labels go on a few ticks."""
    ax.set_xlabel(_canvas.plain(["row" if index.name is None else index.name])[0])
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        dates = require("matplotlib.dates", "plot")
        locator = dates.AutoDateLocator()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return index.tz_localize(None).to_numpy()
    if pd.api.types.is_numeric_dtype(index):
        numbers = index.to_numpy(dtype=float, na_value=np.nan)
        steps = np.diff(numbers)
        if (steps > 0).all() and np.allclose(steps, steps[:1]):
            return numbers
    ticks = np.unique(np.linspace(0, len(index) - 1, 6).astype(int))
    labels = [_canvas.plain([label])[0] for label in index[ticks]]
    ax.set_xticks(ticks, labels, rotation=20, ha="right")
    return np.arange(len(index))
