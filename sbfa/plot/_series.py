"""The fan chart."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sbfa._results.prediction import Forecast
from sbfa._support.wording import named, quoted
from sbfa.plot import _canvas
from sbfa.plot._fit import _place_index

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANDS = {0.9: "#d3e0ee", 0.7: "#a6c2de", 0.5: "#7aa3cd"}
_PAST_PER_STEP, _LEAST_PAST = 4, 24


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
