"""Plots of a whole fit: the number of factors, the chains, and what is left over."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from sbfa._model.simulation import sample_prior
from sbfa._output.summary.factors import grouped_order
from sbfa._results import Estimates, LevelEstimates
from sbfa._results.residuals import counted_observations
from sbfa._support.checks import one_of
from sbfa.plot import _canvas
from sbfa.plot._canvas import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TRACE_POINTS = 1000
_MOST_RESIDUAL_ROWS = 1000
_PRIOR_CELLS = 5_000_000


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
    limit = max(np.abs(residuals).max(), min(4 / np.sqrt(counted_observations(sample)), 1))
    style: dict[str, Any] = {"cmap": "RdBu", "vmin": -limit, "vmax": limit, "aspect": "auto"}
    image = ax.imshow(residuals, interpolation="none", **style)
    ax.figure.colorbar(image, ax=ax, label="observed minus implied correlation", shrink=0.7)
    names = _canvas.plain(sample.data.variables)
    _canvas.name_ticks(ax, ax.yaxis, [names[row] for row in order])
    _canvas.name_ticks(ax, ax.xaxis, [names[row] for row in order], rotation=90)
    if len(order) < len(names):
        ax.set_title(f"{len(order):,} of {len(names):,} variables", fontsize=10)
    return ax


def square_size(n_variables: int) -> tuple[float, float]:
    side = min(4 + 0.08 * n_variables, 10) if n_variables <= 100 else 6.5
    return side + 1, side


def _prior_probability(fit: Estimates) -> np.ndarray:
    data, settings = fit._sample.data, fit._sample.settings
    names = "max_factors", "max_spurious", "sparsity", "leader_rule", "slab", "correlated"
    model = {name: getattr(settings, name) for name in names}
    draws, seed = int(np.clip(_PRIOR_CELLS // data.n_variables, 1000, 10_000)), fit._sample.seed
    prior = sample_prior(data.n_variables, n_obs=data.n_obs - 1, draws=draws, seed=seed, **model)
    return prior.n_factors_probability.to_numpy()
