"""The report's sections on the factors of a level that has some."""

import numpy as np
import pandas as pd

from sbfa import plot
from sbfa._model.implied.stack import correlation_matrices
from sbfa._output.report.parts import MOST_ROWS, Html, Parts, explained, figure, scrolling
from sbfa._output.summary.layout import Table
from sbfa._output.summary.names import full_name
from sbfa._output.tables import markup
from sbfa._output.tables.content import Content
from sbfa._output.tables.printed import printed
from sbfa._results import LevelEstimates
from sbfa.plot._paths import path_size
from sbfa.plot._rows import scores_size

_MOST_ROWS_IN_SIGHT = 70
_MOST_REVERSED = 30
_RELIABILITIES = {
    "omega_hierarchical": "hierarchical omega",
    "omega_latent": "latent omega",
    "alpha": "alpha",
    "determinacy": "determinacy",
}


def loadings(level: LevelEstimates) -> Parts:
    """The table for a paper, without the figures that have sections of their own."""
    table = printed(Content.of(level, prob=0.9, cutoff=None, digits=2))
    if len(table.rows) > MOST_ROWS:
        note = f"{table.note} These are the first {MOST_ROWS:,} of {len(table.rows):,} variables."
        table = table._replace(rows=table.rows[:MOST_ROWS], note=note)
    source = markup.html(table._replace(footer=table.footer[:1]))
    yield Html(f'<div class="{"long" * (len(table.rows) > _MOST_ROWS_IN_SIGHT)}">{source}</div>')
    paths = figure("Path diagram.", plot.path_diagram, level, size=path_size(level))
    yield Html(f"<details><summary>The same as a path diagram</summary>{paths.html()}</details>")


def key(level: LevelEstimates) -> Parts:
    if not level._key:
        return
    rows = []
    for variable, row in level.key_check.sort_values("probability", kind="stable").iterrows():
        own = row["scale"], "holds" if row["holds"] else "strays", f"{row['probability']:.2f}"
        chance = row["rival_probability"]
        rival = (row["rival"], f"{chance:.2f}") if chance > 0 else ("", "")
        rows.append([full_name(variable), *own, *rival])
    yield (
        "The probability that each item's largest loading is on the scale that the key gives it, "
        "and on its likeliest rival. The least sure come first."
    )
    header = ["item", "scale", "", "probability", "rival", "probability"]
    yield scrolling(Table(header, rows, left=(0, 1, 2, 4)))


def correlations(level: LevelEstimates) -> Parts:
    if not level._solution._is_oblique:
        return
    means, matrices = level.factor_correlations, correlation_matrices(level._solution._draws)
    cells = np.dstack([means, *np.quantile(matrices, [0.05, 0.95], axis=0)])
    names, form = list(map(full_name, means)), "{:z.2f} [{:z.2f}, {:z.2f}]".format
    rows = [
        [names[row], *(form(*cells[row, at]) * (at < row) for at in range(len(names) - 1))]
        for row in range(1, len(names))
    ]
    yield from ("With 90% intervals.", scrolling(Table(["", *names[:-1]], rows)))


def reliability(level: LevelEstimates) -> Parts:
    table, rows = level.reliability, []
    columns = [name for name in _RELIABILITIES if name in table and table[name].notna().any()]
    for factor, row in table.iterrows():
        omega = "{omega:.2f} [{omega_lower:.2f}, {omega_upper:.2f}]".format_map(row)
        figures = ["" if np.isnan(row[name]) else f"{row[name]:.2f}" for name in columns]
        rest, count = len(row["reversed"]) - _MOST_REVERSED, row["n_items"]
        turned = ", ".join(map(full_name, row["reversed"][:_MOST_REVERSED]))
        turned += f" and {rest:,} more" * (rest > 0)
        rows.append([full_name(factor), f"{count:,}", omega * bool(count), *figures, turned])
    items = "that the key gives it" if level._key else "whose main factor it is"
    text = (
        f"Each scale is the sum of the items {items}, after reversing those named. "
        "Determinacy is the correlation of a factor with its scores."
    )
    if "omega_hierarchical" in columns:
        text += " Hierarchical omega leaves out what only the items of one facet share."
    if "omega_latent" in table:
        text += (
            " Latent omega is what the sum would have if the items were not cut into categories."
        )
    header = ["", "items", "omega [90%]", *(_RELIABILITIES[name] for name in columns), "reversed"]
    return text, Table(header, rows, left=(0, len(header) - 1))


def scores(level: LevelEstimates) -> Parts:
    """Only rows in time make a line worth drawing."""
    rows, factors = level._fit._sample.data.observations, list(level.loadings.columns[:6])
    if rows is not None and (level._fit.lags or _is_timed(rows.index)):
        caption = "Scores on the strongest factors, with bands of two standard deviations."
        yield figure(caption, plot.scores, level, factors, size=scores_size(len(factors)))


def persistence(level: LevelEstimates) -> Parts:
    text = (
        "Each factor's coefficients on its own past, with 90% intervals. After the half-life, in "
        "rows, its response to its own shock stays below a half."
    )
    return explained(text, level.persistence.rename(columns={"half_life": "half-life"}), ".2f")


def forecasts(level: LevelEstimates) -> Parts:
    """Of the series that leads each of the strongest factors. Covariates have no future here."""
    if level._fit.lags and not level._fit._sample.data.covariates:
        result, leading = level._fit.forecast(12), level.loadings.iloc[:, :3].abs().idxmax()
        for name, factor in dict(zip(leading, leading.index, strict=True)).items():
            caption = f"Twelve steps ahead, for the leading series of {factor}."
            yield figure(caption, plot.forecast, result, name)


def _is_timed(index: pd.Index) -> bool:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    return not pd.to_datetime(index[:5].astype(str), errors="coerce", format="ISO8601").hasnans
