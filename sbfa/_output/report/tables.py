"""The report's tables, each as a list of HTML fragments."""

import numpy as np
import pandas as pd

from sbfa._output.summary.layout import Paragraph, Table
from sbfa._output.summary.levels import RULE, count_range, runner_up
from sbfa._output.summary.names import full_name
from sbfa._output.tables import html
from sbfa._output.tables.content import Content
from sbfa._output.tables.printed import printed
from sbfa._results import Estimates, Factors, LevelEstimates
from sbfa._results.matching import correlation_matrices

_MOST_VARIABLES_TO_CHECK = 500
_MOST_ROWS, _MOST_ROWS_IN_SIGHT = 5000, 70
_WORST_PAIRS = 5


def loadings(level: LevelEstimates) -> list[str]:
    """The table for a paper, without the figures that have sections of their own."""
    if level.n_factors == 0:
        return []
    table = printed(Content.of(level, prob=0.9, cutoff=None, digits=2))
    if len(table.rows) > _MOST_ROWS:
        note = f"{table.note} These are the first {_MOST_ROWS:,} of {len(table.rows):,} variables."
        table = table._replace(rows=table.rows[:_MOST_ROWS], note=note)
    source = html.source(table._replace(footer=table.footer[:1]))
    return [f'<div class="{"long" * (len(table.rows) > _MOST_ROWS_IN_SIGHT)}">{source}</div>']


def n_factors(level: LevelEstimates) -> list[str]:
    if not level._fit._convergence.count_is_settled:
        return [Paragraph(count_range(level._fit)).html()]
    probability = level.n_factors_probability
    visited = probability[probability >= 0.0005]
    row = ["probability", *(f"{each:.3f}" for each in visited)]
    parts = [Table(["factors", *map(str, visited.index)], [row]).html()]
    if level._fit._follows_rule:
        text = (
            "No likelihood tells the facets of one scale from distinct scales that correlate. So "
            f"these probabilities come from {RULE}."
        )
        if level.n_factors == probability.argmax():
            text += f" {runner_up(level)}"
        parts.insert(0, Paragraph(text).html())
    return parts


def variables(level: LevelEstimates) -> list[str]:
    columns = {
        "main factor": level.assignment.astype(object).fillna("").map(full_name),
        "P(no loadings)": level._fit.irrelevance,
        "KMO": level._fit.kmo,
    }
    table = pd.DataFrame({name: each.to_numpy() for name, each in columns.items()}).dropna(axis=1)
    table.insert(0, "variable", [full_name(label) for label in level._fit._variables])
    return [f'<div class="long">{_html(table.head(_MOST_ROWS), left=(0, 1))}</div>']


def factor_correlations(level: LevelEstimates) -> list[str]:
    if not level._solution._is_oblique:
        return []
    means, matrices = level.factor_correlations, correlation_matrices(level._solution._draws)
    names, (lower, upper) = list(map(full_name, means)), np.quantile(matrices, [0.05, 0.95], axis=0)

    def cell(row: int, column: int) -> str:
        bounds = f"{lower[row, column]:z.2f}, {upper[row, column]:z.2f}"
        return f"{means.to_numpy()[row, column]:z.2f} [{bounds}]" if column < row else ""

    columns = range(len(names) - 1)
    rows = [[names[row], *(cell(row, at) for at in columns)] for row in range(1, len(names))]
    table = Table(["", *names[:-1]], rows).html()
    return [Paragraph("With 90% intervals.").html(), f'<div class="long">{table}</div>']


def residuals(factors: Factors) -> list[str]:
    fit, parts = factors._fit, []
    if fit._sample.data.n_variables <= _MOST_VARIABLES_TO_CHECK:
        is_drawn = not fit.identified_share or factors._solution._is_sparse
        parts += _predictive_check(fit) if is_drawn else _largest_residuals(factors)
    if len(pairs := fit.correlated_pairs.head(20)):
        text = "Pairs of variables that may share something which no third variable does:"
        if fit._sample.settings.pairs:
            pairs = pairs.drop(columns=["effective_draws", "factor"])
        parts += [Paragraph(text).html(), _html(pairs, left=(0, 1))]
    return parts


def _predictive_check(fit: Estimates) -> list[str]:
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
    return [Paragraph(text).html(), _html(check.largest(_WORST_PAIRS), left=(0, 1))]


def _largest_residuals(factors: Factors) -> list[str]:
    labels = factors._fit._variables
    first, second = np.triu_indices(len(labels), 1)
    values = factors._residuals(np.arange(len(labels)))[first, second]
    worst = np.argsort(-np.abs(values))[:_WORST_PAIRS]
    ends = {"first": list(labels[first[worst]]), "second": list(labels[second[worst]])}
    text = "The correlations that these factors reproduce worst, as observed minus implied:"
    table = pd.DataFrame(ends | {"residual": values[worst]})
    return [Paragraph(text).html(), _html(table, left=(0, 1))]


def diagnostics(fit: Estimates) -> list[str]:
    parts = [_html(fit.diagnostics.rename_axis("quantity").reset_index())]
    if fit._convergence.levels is not None:
        text = (
            "The run was judged on the factors above. These figures are about the narrow factors, "
            "which take longer to settle."
        )
        parts.insert(0, Paragraph(text).html())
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
