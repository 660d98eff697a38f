"""The report's sections on the fit to the data, the observations and the chains."""

import numpy as np

from sbfa import plot
from sbfa._output.report.parts import Parts, explained, figure, tabulated
from sbfa._output.summary.layout import Table
from sbfa._results import Estimates, Factors
from sbfa._results.residuals import worst_pairs
from sbfa.plot._fit import square_size

_INDICES = {
    "kmo": ("Kaiser-Meyer-Olkin measure", ".3f"),
    "bartlett_chi2": ("Bartlett's chi-square", ",.1f"),
    "bartlett_df": ("Its degrees of freedom", ",.0f"),
    "bartlett_p": ("Its p-value", ".3f"),
    "chi2": ("The model's chi-square", ",.1f"),
    "df": ("Its degrees of freedom", ",.1f"),
}
_MOST_VARIABLES_TO_CHECK = 500
_WORST_PAIRS = 5
_HALF_PAGE = (4.9, 2.4)


def goodness(factors: Factors) -> Parts:
    fit, size = factors._fit, factors._fit._sample.data.n_variables
    yield _indices(factors)
    yield (
        "The model's figures are those of the factors above. These were "
        "chosen on these same data, so they are not a test of it."
    )
    if size <= _MOST_VARIABLES_TO_CHECK:
        yield from _residuals(factors)
    if len(pairs := fit.correlated_pairs.head(20)):
        yield "Pairs of variables that may share something which no third variable does:"
        if fit._sample.settings.pairs:
            pairs = pairs.drop(columns=["effective_draws", "factor"])
        yield tabulated(pairs, left=(0, 1))
    caption = "What the factors leave over. A strong cell or block is structure that they miss."
    yield figure(caption, plot.residual_correlations, factors, size=square_size(size))


def _indices(factors: Factors) -> Table:
    values, bounds, rows = factors._goodness.indices, factors._goodness.intervals(0.9), []
    for name in values.index:
        title, form = _INDICES.get(name, (name.upper(), ".3f"))
        cell, interval = format(values[name], form), ""
        if reason := values.attrs["undefined"].get(name):
            cell, interval = "none", f"({reason})"
        elif name == "bartlett_p" and values[name] < 0.001:
            cell = "< 0.001"
        elif name in bounds.index:
            interval = "{:.3f} to {:.3f}".format(*bounds.loc[name])
        rows.append([title, cell, interval])
    return Table(["", "value", "90% interval"], rows, left=(0, 2))


def _residuals(factors: Factors) -> Parts:
    fit, labels = factors._fit, factors._fit._variables
    if fit.identified_share and not factors._solution._is_sparse:
        text = "The correlations that these factors reproduce worst, as observed minus implied:"
        residuals = {"residual": factors._residuals(np.arange(len(labels)))}
        return text, tabulated(worst_pairs(labels, residuals, _WORST_PAIRS), left=(0, 1))
    check = fit.check_residuals()
    text = "The simulated data have as many rows as the data count as. " * bool(fit.model_error)
    text += (
        f"The residual correlations have a root mean square of {check.rms:.3f}. Data simulated "
        f"from the fit lie further from it with probability {check.p_value:.2f} over all pairs "
        f"of variables, and {check.p_value_largest:.2f} in their worst pair. Values near zero "
        "mean that the factors miss something, or that the data have heavy tails. The worst pairs:"
    )
    return text, tabulated(check.largest(_WORST_PAIRS), left=(0, 1))


def thresholds(fit: Estimates) -> Parts:
    text = "Thresholds between the categories that occur, on each latent standardised scale."
    table = fit.thresholds
    return explained(text, table.set_axis(table.index.to_flat_index().rename("variable")), ".2f")


def coefficients(fit: Estimates) -> Parts:
    text = (
        "The effect of one unit of a covariate, or of a category against the first, with its 90% "
        "interval. It is in the variable's own units, or on an ordinal one's latent scale."
    )
    return explained(text, fit.coefficients, "#.3g", left=(0, 1))


def row_weights(fit: Estimates) -> Parts:
    if fit._sample.data.tails:
        caption = "How much each row counts. Wild rows have small weights, and make no factors."
        yield figure(caption, plot.row_weights, fit)


def diagnostics(fit: Estimates) -> Parts:
    if fit._convergence.levels is not None:
        yield (
            "The run was judged on the factors above. These figures are about the narrow factors, "
            "which take longer to settle."
        )
    yield tabulated(fit.diagnostics.reset_index(names="quantity"))
    if len(fit.acceptance):
        yield tabulated(fit.acceptance.reset_index())
    captions = {
        "n_factors": "Nonzero columns: the narrow factors, in all stored draws.",
        "model_size": "Nonzero loadings.",
        "log_det": "Log determinant of the implied covariance.",
        "log_likelihood": "Log likelihood.",
    }
    if fit._sample.settings.model_error == "learn":
        captions["effective_rows"] = "The rows that the data count as, under model error."
    for quantity, caption in captions.items():
        yield figure(caption, plot.trace, fit, quantity, size=_HALF_PAGE)
