"""The report's tables, each as a list of HTML fragments."""

import numpy as np
import pandas as pd

from sbfa._output.summary.factors import grouped_order, loading_cells, loading_kind
from sbfa._output.summary.layout import Paragraph, Table
from sbfa._output.summary.names import full_name
from sbfa._results import Estimates
from sbfa._results.matching import correlation_matrices

_MOST_VARIABLES_TO_CHECK = 500
_MOST_CELLS = 100_000


def n_factors(fit: Estimates) -> list[str]:
    probability = fit.n_factors_probability
    visited = probability[probability >= 0.0005]
    row = ["probability", *(f"{each:.3f}" for each in visited)]
    return [Table(["factors", *map(str, visited.index)], [row]).html()]


def variables(fit: Estimates) -> list[str]:
    solution = fit.solution()
    cells = loading_cells(solution)
    names = [full_name(label) for label in solution.loadings.index]
    figures = pd.concat(
        [fit.communalities, fit.variances, fit.irrelevance, fit.kmo], axis=1
    ).to_numpy()
    header = ["variable", "communality", "variance", "P(no loadings)"]
    header += [*["KMO"] * bool(fit.kmo.notna().any()), *solution.loadings.columns]
    formats = (".2f", "#.3g", ".2f", ".2f")[: len(header) - 1 - solution.n_factors]
    rows = [
        [names[i], *map(format, figures[i], formats), *cells[i]]
        for i in grouped_order(solution)[: _MOST_CELLS // len(header)]
    ]
    kind = loading_kind(solution).capitalize()
    text = f"{kind}s are posterior means, blank where more likely zero than not."
    if len(rows) < len(names):
        text += f" These are the first {len(rows):,} of {len(names):,} variables."
    return [Paragraph(text).html(), f'<div class="long">{Table(header, rows).html()}</div>']


def structure(fit: Estimates) -> list[str]:
    if not fit._sample.settings.correlated or fit.n_factors < 2:
        return []
    table = fit.solution(scale="implied").structure
    table = table.iloc[grouped_order(fit.solution())[: _MOST_CELLS // fit.n_factors]]
    rows = [[full_name(name), *(f"{cell:z.2f}" for cell in row)] for name, row in table.iterrows()]
    text = "Structure loadings: the correlation of each variable with each factor."
    html = Table(["variable", *map(full_name, table.columns)], rows).html()
    return [Paragraph(text).html(), f'<div class="long">{html}</div>']


def factor_correlations(fit: Estimates) -> list[str]:
    if not fit._sample.settings.correlated or fit.n_factors < 2:
        return []
    means, matrices = fit.factor_correlations, correlation_matrices(fit.solution()._draws)
    names, (lower, upper) = list(map(full_name, means)), np.quantile(matrices, [0.05, 0.95], axis=0)

    def cell(row: int, column: int) -> str:
        bounds = f"{lower[row, column]:z.2f}, {upper[row, column]:z.2f}"
        return f"{means.to_numpy()[row, column]:z.2f} [{bounds}]" if column < row else ""

    columns = range(len(names) - 1)
    rows = [[names[row], *(cell(row, at) for at in columns)] for row in range(1, len(names))]
    text = "Posterior means, with 90% intervals."
    html = Table(["", *names[:-1]], rows).html()
    return [Paragraph(text).html(), f'<div class="long">{html}</div>']


def residuals(fit: Estimates) -> list[str]:
    parts = []
    if fit._sample.data.n_variables <= _MOST_VARIABLES_TO_CHECK:
        check = fit.check_residuals()
        text = (
            f"The residual correlations have a root mean square of {check.rms:.3f}. Data simulated "
            f"from the fit lie further from it with probability {check.p_value:.2f} over all pairs "
            f"of variables, and {check.p_value_largest:.2f} in their worst pair. Values near zero "
            "mean that the factors miss something, or that the data have heavy tails. "
            "The worst pairs:"
        )
        if fit.model_error:
            text = f"The simulated data have as many rows as the data count as. {text}"
        parts += [Paragraph(text).html(), _html(check.largest(5), left=(0, 1))]
    if len(pairs := fit.correlated_pairs.head(20)):
        text = "Pairs of variables that may share something which no third variable does:"
        if fit._sample.settings.pairs:
            pairs = pairs.drop(columns=["effective_draws", "factor"])
        parts += [Paragraph(text).html(), _html(pairs, left=(0, 1))]
    return parts


def diagnostics(fit: Estimates) -> list[str]:
    parts = [_html(fit.diagnostics.rename_axis("quantity").reset_index())]
    if len(fit.acceptance):
        parts.append(_html(fit.acceptance.reset_index()))
    return parts


def _html(table: pd.DataFrame, left: tuple[int, ...] = (0,)) -> str:
    rows = [[_cell(name, value) for name, value in row.items()] for row in table.to_dict("records")]
    return Table(list(table.columns), rows, left).html()


def _cell(column: object, value: object) -> str:
    if column in ("first", "second") or not isinstance(value, float):
        return full_name(value)
    return format(value, ",.0f" if str(column).startswith(("ess", "effective")) else ".3f")
