"""The report's tables and sentences on ordinal items, t rows, covariates and lags."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.heavy_tails import FREEDOM_RATE, FREEDOM_SHAPE
from sbfa._output.summary.layout import Paragraph, Table
from sbfa._output.summary.names import full_name
from sbfa._output.summary.observations import first_stage
from sbfa._results import Estimates, LevelEstimates, prediction
from sbfa._support.wording import counted

_MOST_ROWS = 5000


def thresholds(fit: Estimates) -> list[str]:
    table = fit.thresholds
    rows = [
        [full_name(name), *("" if np.isnan(cell) else f"{cell:.2f}" for cell in row)]
        for name, row in table.iterrows()
    ]
    text = "Thresholds between the categories that occur, on each latent standardised scale."
    return _long(text, ["variable", *map(str, table.columns)], rows, left=(0,))


def coefficients(fit: Estimates) -> list[str]:
    table = fit.coefficients
    rows = [
        [*map(full_name, labels), *(f"{cell:#.3g}" for cell in row)]
        for labels, row in zip(table.index, table.to_numpy(), strict=True)
    ]
    text = (
        "The effect of one unit of a covariate, or of a category against the first, with its 90% "
        "interval. It is in the variable's own units, or on an ordinal one's latent scale."
    )
    return _long(text, [*table.index.names, *table.columns], rows, left=(0, 1))


def persistence(level: LevelEstimates) -> list[str]:
    own = level._solution
    table = prediction.persistence(level._fit._best, own._central_draws, own._factors)
    rows = [
        [full_name(factor), str(lag), *(f"{cell:.2f}" for cell in row)]
        for (factor, lag), row in zip(table.index, table.to_numpy(), strict=True)
    ]
    text = (
        "Each factor's coefficients on its own past, with 90% intervals. After the half-life, in "
        "rows, its response to its own shock stays below a half."
    )
    return _long(text, ["factor", "lag", "mean", "sd", "lower", "upper", "half-life"], rows, (0,))


def methods(fit: Estimates) -> Iterator[str]:
    data = fit._sample.data
    if series := data.series:
        yield (
            f"Factors followed a vector autoregression of order {series.order}, and each error an "
            "autoregression of its own. As an approximation, each series was first regressed, "
            f"with shrinkage, on {series.past.reach} lags of itself and of "
            f"{counted(series.past.axes.shape[1], 'principal component')}. Loadings and shares of "
            "variance are those of the innovations that this left."
        )
    if data.ordinal:
        yield (
            f"We modelled {counted(len(data.ordinal.items), 'variable')} as ordinal, by a probit "
            "model with thresholds, and report their loadings on the latent standardised scale."
        )
    if data.tails:
        yield (
            "Observations were multivariate t, with a Gamma"
            f"({FREEDOM_SHAPE:g}, {FREEDOM_RATE:g}) prior on the degrees of freedom "
            f"(estimate {fit.degrees_of_freedom:.1f})."
        )
    if data.covariates:
        names = ", ".join(map(full_name, data.covariates.columns))
        yield f"Each variable was regressed on {names}, and the factors describe the residuals."
    if fit._sample.settings.model_error is not None and data.has_uneven_gaps:
        yield "Missing cells were drawn, and the model error is that of the completed rows."
    if fit._sample.settings.model_error is not None and (data.ordinal or data.tails):
        yield f"In a second stage the factors were fitted to {first_stage(fit)}."


def _long(text: str, header: list, rows: list[list[str]], left: tuple[int, ...]) -> list[str]:
    if not rows:
        return []
    if len(rows) > _MOST_ROWS:
        text += f" These are the first {_MOST_ROWS:,} of {len(rows):,} rows."
    html = Table(header, rows[:_MOST_ROWS], left).html()
    return [Paragraph(text).html(), f'<div class="long">{html}</div>']
