"""How the observations were modelled, and what that found."""

from collections.abc import Iterator

from sbfa._output.summary.layout import SCREEN_WIDTH
from sbfa._output.summary.names import listing, short_name, short_names
from sbfa._results import Estimates
from sbfa._support.wording import counted

WILD_WEIGHT = 0.25
"""A row with less lies about twice as far out as a typical one, or further."""
_CLEAR = 3
"""In posterior deviations."""


def section(fit: Estimates) -> Iterator[str]:
    data = fit._sample.data
    if series := data.series:
        yield (
            f"Time series of {len(series.table):,} rows, with {counted(series.order, 'lag')}. "
            "Loadings and shares are those of the innovations: what the past does not predict. "
            "That prediction was fitted first, which is an approximation. See fit.persistence for "
            "how long each factor lasts."
        )
    if data.ordinal:
        names = short_names(data.variables[data.ordinal.items])
        which = "all variables" if len(names) == data.n_variables else listing(names, SCREEN_WIDTH)
        yield f"Ordinal, with loadings on the latent scale: {which}."
    if data.tails:
        yield from _tails(fit)
    if data.covariates:
        table, terms = fit.coefficients, data.covariates.terms
        is_clear = (table["mean"].abs() > _CLEAR * table["sd"]).to_numpy()
        counts = is_clear.reshape(-1, len(terms)).sum(axis=0)
        names = [f"{short_name(terms[i])} ({counts[i]})" for i in (-counts).argsort(kind="stable")]
        yield (
            "Covariates, each with the number of variables that it clearly affects (see "
            f"fit.coefficients): {listing(names, SCREEN_WIDTH)}. The factors describe the rest."
        )
    if estimates := first_stage(fit):
        yield f"Under model error the factors were fitted to {estimates}."


def first_stage(fit: Estimates) -> str:
    """What the factors were fitted to in place of the rows, if anything."""
    data, estimates = fit._sample.data, []
    if data.ordinal:
        is_mixed = len(data.ordinal.items) < data.n_variables
        estimates.append(f"polychoric{' and polyserial' * is_mixed} correlations")
    if data.tails:
        estimates.append("the scale matrix of an unrestricted t")
    if not estimates or fit._sample.settings.model_error is None:
        return ""
    return f"{' and '.join(estimates)}, which is an approximation"


def row_name(label: object) -> str:
    return short_name(str(label).removesuffix(" 00:00:00"))


def _tails(fit: Estimates) -> Iterator[str]:
    lower, upper = fit.degrees_of_freedom_interval()
    yield (
        f"The rows are t with {fit.degrees_of_freedom:.1f} degrees of freedom (90% interval "
        f"{lower:.1f} to {upper:.1f}), and fit.covariance is their scale matrix."
    )
    weights = fit.row_weights.sort_values(kind="stable")
    if wild := [f"{row_name(row)} ({w:.2g})" for row, w in weights[weights < WILD_WEIGHT].items()]:
        yield f"Wild rows, with their weights: {listing(wild, SCREEN_WIDTH + 40)}."
