"""Plots of a fit. Each function draws on `ax`, or on a new figure, and returns the axes.

They need the `plot` extra. Each takes a fit, for the factors of its `loadings`, or a level such as
`fit.broad`. `loadings`, `inclusion`, `intervals` and `communalities` also take a `Solution`, and
`forecast` takes what `fit.forecast` returns.

Variables are grouped by the factor that explains them best, with unrelated ones last. A factor that
loads on most variables counts for less, so that smaller groups show. Variables are named when the
axes have room, by default up to about 100 of them, and names longer than 24 characters lose their
middle. For scripts that matplotlib's default font lacks, such as Chinese, set
`matplotlib.rcParams["font.family"]`.
"""

from sbfa.plot._factors import communalities, inclusion, intervals, loadings
from sbfa.plot._fit import n_factors, residual_correlations, trace
from sbfa.plot._paths import path_diagram
from sbfa.plot._rows import forecast, row_weights, scores
from sbfa.plot._structure import scree, tree

__all__ = [
    "communalities",
    "forecast",
    "inclusion",
    "intervals",
    "loadings",
    "n_factors",
    "path_diagram",
    "residual_correlations",
    "row_weights",
    "scores",
    "scree",
    "trace",
    "tree",
]
