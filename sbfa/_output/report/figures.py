"""The report's plots, drawn without pyplot so that no window opens and none is left behind."""

import warnings
from base64 import b64encode
from collections.abc import Callable
from functools import partial
from html import escape
from io import BytesIO

from sbfa import plot
from sbfa._output.summary.factors import loading_kind
from sbfa._results import Estimates
from sbfa._support.optional import require
from sbfa.plot import _canvas, _factors, _fit, _paths, _structure

_HALF_PAGE = 4.9
"""In inches."""
# Text stays text, so that the browser supplies the glyphs that matplotlib's font lacks.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "sbfa", "font.size": 9}


def n_factors(fit: Estimates) -> list[str]:
    caption = "The number of factors, before and after seeing the data."
    return [_figure(partial(plot.n_factors, fit), _canvas.WIDE, caption)]


def scree(fit: Estimates) -> list[str]:
    caption = "Parallel analysis counts the eigenvalues that lie above those of noise."
    return [_figure(partial(plot.scree, fit), _canvas.WIDE, caption)]


def tree(fit: Estimates) -> list[str]:
    if not fit._sample.settings.correlated or fit.hierarchy.empty:
        return []
    return [_figure(partial(plot.tree, fit), _structure.tree_size(fit), "The tree of factors.")]


def path_diagram(fit: Estimates) -> list[str]:
    if fit.n_factors == 0:
        return []
    return [_figure(partial(plot.path_diagram, fit), _paths.path_size(fit), "The path diagram.")]


def loadings(fit: Estimates) -> list[str]:
    if fit.n_factors == 0:
        return []
    size = _canvas.tall(len(fit.loadings), _HALF_PAGE)
    n_intervals = min(fit.solution().median_model.to_numpy().sum(), _factors.MOST_INTERVALS)
    return [
        _figure(partial(plot.loadings, fit), size, f"Mean {loading_kind(fit.solution())}s."),
        _figure(partial(plot.inclusion, fit), size, "The probability that a loading is not zero."),
        _figure(partial(plot.communalities, fit), size, "Variance explained, by factor."),
        _figure(
            partial(plot.intervals, fit),
            _canvas.tall(n_intervals, _HALF_PAGE),
            "Loadings that are more likely nonzero than not.",
        ),
    ]


def scores(fit: Estimates) -> list[str]:
    if fit.n_factors == 0 or fit._sample.data.observations is None:
        return []
    factors = list(fit.loadings.columns[:6])
    caption = "Scores on the strongest factors, with bands of two standard deviations."
    return [_figure(partial(plot.scores, fit, factors), _fit.scores_size(len(factors)), caption)]


def row_weights(fit: Estimates) -> list[str]:
    if not fit._sample.data.tails:
        return []
    caption = "How much each row counts. Wild rows have small weights, and make no factors."
    return [_figure(partial(plot.row_weights, fit), _canvas.WIDE, caption)]


def residuals(fit: Estimates) -> list[str]:
    size = _fit.square_size(fit._sample.data.n_variables)
    caption = "What the factors leave over. A strong cell or block is structure that they miss."
    return [_figure(partial(plot.residual_correlations, fit), size, caption)]


def traces(fit: Estimates) -> list[str]:
    captions = {
        "n_factors": "Nonzero columns, in all stored draws.",
        "model_size": "Nonzero loadings.",
        "log_det": "Log determinant of the implied covariance.",
        "log_likelihood": "Log likelihood.",
    }
    if fit._sample.settings.model_error == "learn":
        captions["model_error"] = "Model error, as an RMSEA."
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
