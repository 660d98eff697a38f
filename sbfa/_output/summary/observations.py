"""How the observations were modelled, and what that found."""

from collections.abc import Iterator

import numpy as np

from sbfa._output.summary.layout import SCREEN_WIDTH, Paragraph, Section
from sbfa._output.summary.names import listing, short_name, short_names
from sbfa._results import Estimates
from sbfa._support.wording import counted

WILD_WEIGHT = 0.25
"""A row with less lies about twice as far out as a typical one, or further."""
_CLEAR = 3
"""In posterior deviations."""


def section(fit: Estimates) -> Section:
    sample = fit._sample
    lines = [*_lags(fit), *_ordinal(fit), *_tails(fit), *_covariates(fit)]
    if sample.settings.model_error is not None and (sample.data.ordinal or sample.data.tails):
        lines.append(f"Under model error the factors were fitted to {first_stage(fit)}.")
    return [Paragraph(line) for line in lines]


def first_stage(fit: Estimates) -> str:
    data = fit._sample.data
    estimates = ["polychoric correlations"] if data.ordinal else []
    if data.ordinal and len(data.ordinal.items) < data.n_variables:
        estimates = ["polychoric and polyserial correlations"]
    estimates += ["the scale matrix of an unrestricted t"] * bool(data.tails)
    return f"{' and '.join(estimates)}, which is an approximation"


def row_name(label: object) -> str:
    return short_name(str(label).removesuffix(" 00:00:00"))


def _lags(fit: Estimates) -> Iterator[str]:
    if not (series := fit._sample.data.series):
        return
    yield (
        f"Time series of {len(series.table):,} rows, with {counted(series.order, 'lag')}. Loadings "
        "and shares are those of the innovations: what the past does not predict. That "
        "prediction was fitted first, which is an approximation. See fit.persistence for how long "
        "each factor lasts."
    )


def _ordinal(fit: Estimates) -> Iterator[str]:
    data = fit._sample.data
    if data.ordinal:
        names = short_names(data.variables[data.ordinal.items])
        which = "all variables" if len(names) == data.n_variables else listing(names, SCREEN_WIDTH)
        yield f"Ordinal, with loadings on the latent scale: {which}."


def _tails(fit: Estimates) -> Iterator[str]:
    if not fit._sample.data.tails:
        return
    lower, upper = fit.degrees_of_freedom_interval()
    yield (
        f"The rows are t with {fit.degrees_of_freedom:.1f} degrees of freedom (90% interval "
        f"{lower:.1f} to {upper:.1f}), and fit.covariance is their scale matrix."
    )
    weights = fit.row_weights.sort_values(kind="stable")
    if wild := [f"{row_name(row)} ({w:.2g})" for row, w in weights[weights < WILD_WEIGHT].items()]:
        yield f"Wild rows, with their weights: {listing(wild, SCREEN_WIDTH + 40)}."


def _covariates(fit: Estimates) -> Iterator[str]:
    covariates, table = fit._sample.data.covariates, fit.coefficients
    if covariates:
        is_clear = (table["mean"].abs() > _CLEAR * table["sd"]).to_numpy()
        counts = is_clear.reshape(-1, len(covariates.terms)).sum(axis=0)
        terms = [
            f"{short_name(covariates.terms[at])} ({counts[at]})"
            for at in np.argsort(-counts, kind="stable")
        ]
        yield (
            "Covariates, each with the number of variables that it clearly affects (see "
            f"fit.coefficients): {listing(terms, SCREEN_WIDTH)}. The factors describe the rest."
        )
