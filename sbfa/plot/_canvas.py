"""Axes, labels and colours that all the plots share."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sbfa._output.summary.names import short_names
from sbfa._results import Estimates, Factors, LevelEstimates, Solution
from sbfa._support.optional import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

Result = Estimates | LevelEstimates
BLUE, RED, GREY = "#2166ac", "#b2182b", "#b0b0b0"
WIDE = (6.4, 3.2)
_MOST_NAMED_ROWS = 100
_SMALLEST_FONT, _LARGEST_FONT = 5.5, 9.0


def axes(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]


def tall(n_rows: int, width: float = 6.4) -> tuple[float, float]:
    """A figure size with room to name each row, unless there are too many to name."""
    return width, 7.0 if n_rows > _MOST_NAMED_ROWS else min(1.6 + 0.18 * n_rows, 11.0)


def factors(fit: object) -> Factors:
    """A level, or the factors that a fit's `loadings` are about."""
    if not isinstance(fit, Factors):
        raise TypeError(
            f"fit must be what Sampler.run returns, or a level of it, not a {type(fit).__name__}."
        )
    return fit._read


def posterior(fit: object) -> Estimates:
    return fit if isinstance(fit, Estimates) else factors(fit)._fit


def level(fit: object) -> LevelEstimates:
    return fit if isinstance(fit, LevelEstimates) else posterior(fit).broad


def solution(fit: object) -> Solution:
    return fit if isinstance(fit, Solution) else factors(fit)._solution


def factor_names(chosen: str | Sequence[str] | None, result: Solution, most: int) -> list[str]:
    """The factors asked for, or else the first few."""
    known = list(result.loadings.columns)
    if chosen is None:
        return known[:most]
    names = [chosen] if isinstance(chosen, str) or not np.iterable(chosen) else list(chosen)
    if not names or any(name not in known for name in names):
        raise ValueError(f"factors must be among {known}, not {chosen!r}.")
    return names


def shared_out(sizes: np.ndarray, room: int, least: int = 0) -> np.ndarray:
    """How many of each group fit in: equally many, but for those that have fewer."""
    fitting = (most for most in range(room, 0, -1) if sizes.clip(max=most).sum() <= room)
    return sizes.clip(max=next(fitting, least))


def plain(labels: Iterable[object]) -> list[str]:
    """Short names in which matplotlib finds no mathematics."""
    return [literal(name) for name in short_names(labels)]


def literal(text: str) -> str:
    return text.replace("$", r"\$")


def name_ticks(ax: "Axes", axis: "Axis", names: Sequence[str], **style: Any) -> None:
    """Name positions 0, 1, ... in a font that fits, or count them if none does."""
    points = 72 * ax.bbox.size[int(axis is ax.yaxis)] / ax.figure.dpi
    size = min(0.9 * points / max(len(names), 1), _LARGEST_FONT)
    if size >= _SMALLEST_FONT:
        axis.set_ticks(np.arange(len(names)), names, fontsize=size, **style)
        axis.set_tick_params(length=0)
    else:
        axis.set_ticks([])
        axis.set_label_text(f"{len(names):,} variables, grouped by factor")


def colours(count: int) -> list[Any]:
    palette = require("matplotlib", "plot").colormaps["tab20"]
    # The ten strong colours, then the ten pale ones.
    return [palette(2 * i % 20 + i // 10 % 2) for i in range(count)]


def legend(ax: "Axes", handles: list[Any] | None = None) -> None:
    handles = handles or ax.get_legend_handles_labels()[0]
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    # Matplotlib would leave out a name that starts with an underscore, so names are set afterwards.
    blanks = [" "] * len(handles)
    key = ax.legend(handles, blanks, fontsize=8, ncols=-(-len(handles) // 25), **place)
    for text, handle in zip(key.get_texts(), handles, strict=True):
        text.set_text(handle.get_label())


def no_factors(ax: "Axes") -> "Axes":
    ax.text(0.5, 0.5, "No factors", ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax
