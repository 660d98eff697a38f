"""The plot of the rows' weights."""

from typing import TYPE_CHECKING

import numpy as np

from sbfa._output.summary.observations import WILD_WEIGHT, row_name
from sbfa._results import Estimates
from sbfa._support.optional import require
from sbfa.plot import _canvas
from sbfa.plot._fit import _place_index

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 5
_ROOM_FOR_A_NAME = (0.18, 0.06)
"""As shares of the plot's width and height."""


def row_weights(fit: Estimates, *, ax: "Axes | None" = None) -> "Axes":
    """Each row's weight over the rows' index, for a fit with tails="t". The wildest are named."""
    if not _canvas.posterior(fit)._sample.data.tails:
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
    named: list[int] = []
    for row in np.argsort(weights)[: min(_MOST_NAMED, (weights < WILD_WEIGHT).sum())].tolist():
        if (np.abs(places[named] - places[row]) > _ROOM_FOR_A_NAME).any(axis=1).all():
            named.append(row)
            side, edge = (-4, "right") if places[row, 0] > 0.5 else (4, "left")
            name = _canvas.literal(row_name(series.index[row]))
            style = {"textcoords": "offset points", "ha": edge, "va": "center", "fontsize": 8}
            ax.annotate(name, (x[row], weights[row]), (side, 0), **style)  # type: ignore[arg-type]
    return ax
