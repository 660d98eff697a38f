"""Plots of a whole fit: the number of factors, the chains, what is left over, and the scores."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sbfa._model.simulation import sample_prior
from sbfa._output.summary.factors import grouped_order
from sbfa._results import Estimates, LevelEstimates
from sbfa._results.residuals import counted_rows
from sbfa._support.checks import one_of
from sbfa._support.optional import require
from sbfa.plot import _canvas
from sbfa.plot._canvas import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TRACE_POINTS = 1000
_MOST_RESIDUAL_ROWS = 1000
_PRIOR_CELLS = 5_000_000
_SCORES_BY_DEFAULT = 4
_SCORE_SPACING = 7


def n_factors(fit: Result, *, ax: "Axes | None" = None) -> "Axes":
    """The prior and the posterior of the number of factors, both given identification.

    For a level of correlated factors it shows the probabilities of the broad count instead.
    """
    factors = _canvas.factors(fit)
    posterior, ax = factors.n_factors_probability.to_numpy(), _canvas.axes(ax, _canvas.WIDE)
    counts, prior = np.arange(len(posterior)), np.zeros(len(posterior))
    if isinstance(factors, LevelEstimates) and factors._fit._follows_rule:
        ax.bar(counts, posterior, 0.6, color=_canvas.BLUE, label="broad count")
    elif factors._fit._sample.settings.n_factors is not None:
        ax.bar(counts, posterior, 0.6, color=_canvas.BLUE, label="as given")
    else:
        label = "prior (too rarely identified to show)"
        with suppress(ValueError):
            found, label = _prior_probability(factors._fit), "prior"
            prior[: len(found)] = found
        ax.bar(counts - 0.2, prior, 0.4, color=_canvas.GREY, label=label)
        ax.bar(counts + 0.2, posterior, 0.4, color=_canvas.BLUE, label="posterior")
    last = min(np.flatnonzero(prior + posterior > 0.002).max() + 1, counts[-1])
    ax.set(xlim=(-0.6, last + 0.6), xlabel="number of factors", ylabel="probability")
    ax.locator_params(axis="x", integer=True, nbins=16)
    ax.legend(frameon=False)
    return ax


def trace(fit: Result, quantity: str = "model_size", *, ax: "Axes | None" = None) -> "Axes":
    """One of `fit.trace` against the sweep, a line for each chain, thinned to 1,000 points."""
    fit = _canvas.posterior(fit)
    traces = fit.trace
    one_of("quantity", quantity, tuple(traces))
    chains = traces[quantity]
    ax = _canvas.axes(ax, _canvas.WIDE)
    shown = np.arange(0, chains.shape[1], 1 + chains.shape[1] // _MOST_TRACE_POINTS)
    sweeps = (shown + 1) * fit._sample.thin
    for number, colour in enumerate(_canvas.colours(len(chains))):
        style: dict[str, Any] = {"color": colour, "linewidth": 0.6, "alpha": 0.7}
        ax.plot(sweeps, chains[number, shown], label=f"chain {number}", **style)
    ax.set(xlabel="sweep after warm-up", ylabel=quantity)
    ax.margins(x=0)
    if chains.dtype.kind != "f":
        ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    _canvas.legend(ax)
    return ax


def residual_correlations(fit: Result, *, ax: "Axes | None" = None) -> "Axes":
    """A heat map of observed minus implied correlations, for at most 1,000 variables.

    The colours span at least four standard errors, so that pure noise looks pale.
    """
    sample = _canvas.posterior(fit)._best
    order: np.ndarray = np.arange(sample.data.n_variables)
    if sample.draws.identified.any():
        order = grouped_order(_canvas.solution(fit))
    order = order[:: -(-len(order) // _MOST_RESIDUAL_ROWS)]
    residuals = _canvas.factors(fit)._residuals(order)
    ax = _canvas.axes(ax, square_size(len(order)))
    rows = np.median(counted_rows(sample)) + 1
    limit = max(np.abs(residuals).max(), min(4 / np.sqrt(rows), 1))
    style: dict[str, Any] = {"cmap": "RdBu", "vmin": -limit, "vmax": limit, "aspect": "auto"}
    image = ax.imshow(residuals, interpolation="none", **style)
    ax.figure.colorbar(image, ax=ax, label="observed minus implied correlation", shrink=0.7)
    names = _canvas.plain(sample.data.variables)
    _canvas.name_ticks(ax, ax.yaxis, [names[row] for row in order])
    _canvas.name_ticks(ax, ax.xaxis, [names[row] for row in order], rotation=90)
    if len(order) < len(names):
        ax.set_title(f"{len(order):,} of {len(names):,} variables", fontsize=10)
    return ax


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


def square_size(n_variables: int) -> tuple[float, float]:
    side = min(4 + 0.08 * n_variables, 10) if n_variables <= 100 else 6.5
    return side + 1, side


def scores_size(n_factors: int) -> tuple[float, float]:
    return 8.0, 2.0 + 0.8 * min(n_factors, 12)


def _prior_probability(fit: Estimates) -> np.ndarray:
    sample = fit._sample
    prior = sample_prior(
        sample.data.n_variables,
        max_factors=sample.settings.max_factors,
        max_spurious=sample.settings.max_spurious,
        sparsity=sample.settings.sparsity,
        leader_rule=sample.settings.leader_rule,
        slab=sample.settings.slab,
        correlated=sample.settings.correlated,
        n_obs=sample.data.n_obs - 1,
        draws=int(np.clip(_PRIOR_CELLS // sample.data.n_variables, 1000, 10_000)),
        seed=sample.seed,
    )
    return prior.n_factors_probability.to_numpy()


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
