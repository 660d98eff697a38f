"""The report's plots, drawn without pyplot so that no window opens and none is left behind."""

import warnings
from base64 import b64encode
from collections.abc import Callable
from functools import partial
from html import escape
from io import BytesIO

import pandas as pd

from sbfa import plot
from sbfa._results import Estimates, LevelEstimates
from sbfa._support.optional import require
from sbfa.plot import _canvas, _fit, _paths, _structure

_HALF_PAGE = 4.9
"""In inches."""
# Text stays text, so that the browser supplies the glyphs that matplotlib's font lacks.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "sbfa", "font.size": 9}


def n_factors(level: LevelEstimates) -> list[str]:
    fit = level._fit
    if fit._sample.settings.n_factors is not None or not fit._convergence.count_is_settled:
        return []
    caption = "The number of factors, before and after seeing the data."
    if fit._follows_rule:
        caption = "The probability of each number of broad factors."
    return [_figure(partial(plot.n_factors, level), _canvas.WIDE, caption)]


def scree(level: LevelEstimates) -> list[str]:
    caption = "Parallel analysis counts the eigenvalues that lie above those of noise."
    return [_figure(partial(plot.scree, level), _canvas.WIDE, caption)]


def tree(level: LevelEstimates) -> list[str]:
    if level._joins_nothing or level._narrow.n_factors < 2 or not level._fit._follows_rule:
        return []
    caption = "The narrow factors, joined by their correlations. A colour marks a factor above."
    return [_figure(partial(plot.tree, level), _structure.tree_size(level), caption)]


def path_diagram(level: LevelEstimates) -> list[str]:
    if level.n_factors == 0:
        return []
    figure = _figure(partial(plot.path_diagram, level), _paths.path_size(level), "Path diagram.")
    return [f"<details><summary>The same as a path diagram</summary>{figure}</details>"]


def scores(level: LevelEstimates) -> list[str]:
    """Only rows in time make a line worth drawing."""
    rows = level._fit._sample.data.observations
    if level.n_factors == 0 or rows is None or not (level._fit.lags or _is_timed(rows.index)):
        return []
    factors = list(level.loadings.columns[:6])
    caption = "Scores on the strongest factors, with bands of two standard deviations."
    return [_figure(partial(plot.scores, level, factors), _fit.scores_size(len(factors)), caption)]


def forecasts(level: LevelEstimates) -> list[str]:
    """Of the series that leads each of the strongest factors. Covariates have no future here."""
    fit = level._fit
    if not fit.lags or fit._sample.data.covariates or level.n_factors == 0:
        return []
    result, leading = fit.forecast(12), level.loadings.iloc[:, :3].abs().idxmax()
    captions = {
        name: f"Twelve steps ahead, for the leading series of {factor}."
        for factor, name in leading.items()
    }
    return [
        _figure(partial(plot.forecast, result, name), _canvas.WIDE, caption)
        for name, caption in captions.items()
    ]


def _is_timed(index: pd.Index) -> bool:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    return not pd.to_datetime(index[:5].astype(str), errors="coerce", format="ISO8601").hasnans


def row_weights(fit: Estimates) -> list[str]:
    if not fit._sample.data.tails:
        return []
    caption = "How much each row counts. Wild rows have small weights, and make no factors."
    return [_figure(partial(plot.row_weights, fit), _canvas.WIDE, caption)]


def residuals(fit: _canvas.Result) -> list[str]:
    size = _fit.square_size(_canvas.posterior(fit)._sample.data.n_variables)
    caption = "What the factors leave over. A strong cell or block is structure that they miss."
    return [_figure(partial(plot.residual_correlations, fit), size, caption)]


def traces(fit: Estimates) -> list[str]:
    captions = {
        "n_factors": "Nonzero columns: the narrow factors, in all stored draws.",
        "model_size": "Nonzero loadings.",
        "log_det": "Log determinant of the implied covariance.",
        "log_likelihood": "Log likelihood.",
    }
    if fit._sample.settings.model_error == "learn":
        captions["effective_rows"] = "The rows that the data count as, under model error."
    return [
        _figure(partial(plot.trace, fit, quantity), (_HALF_PAGE, 2.4), caption)
        for quantity, caption in captions.items()
    ]


def _figure(draw: Callable[..., object], size: tuple[float, float], caption: str) -> str:
    image = BytesIO()
    style = require("matplotlib.style", "plot").context(["default", _STYLE])
    with style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure = require("matplotlib.figure", "plot").Figure(size, layout="constrained")
        draw(ax=figure.subplots())
        figure.savefig(image, format="svg", dpi=150, metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{b64encode(image.getvalue()).decode()}"
    caption = escape(caption)
    return (
        f'<figure><img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'
    )
