"""The report's account of fit, reliability and the classical counts."""

import numpy as np
import pandas as pd

from sbfa._output.summary.layout import Paragraph, Table
from sbfa._output.summary.measures import counts_sentences
from sbfa._output.summary.names import full_name
from sbfa._results import Factors, LevelEstimates

_TITLES = {
    "kmo": "Kaiser-Meyer-Olkin measure",
    "bartlett_chi2": "Bartlett's chi-square",
    "bartlett_df": "Its degrees of freedom",
    "bartlett_p": "Its p-value",
    "chi2": "The model's chi-square",
    "df": "Its degrees of freedom",
}
_FORMATS = {"bartlett_chi2": ",.1f", "bartlett_df": ",.0f", "chi2": ",.1f", "df": ",.1f"}
_COLUMNS = {
    "omega_hierarchical": "hierarchical omega",
    "omega_latent": "latent omega",
    "alpha": "alpha",
    "determinacy": "determinacy",
}
_MOST_REVERSED = 30


def counts(level: LevelEstimates) -> list[str]:
    return [Paragraph(counts_sentences(level)).html()]


def indices(factors: Factors) -> list[str]:
    values, bounds, rows = factors.fit_indices, factors.fit_intervals(), []
    for name in values.index:
        cell, interval = format(values[name], _FORMATS.get(name, ".3f")), ""
        if reason := values.attrs["undefined"].get(name):
            cell, interval = "none", f"({reason})"
        elif name == "bartlett_p" and values[name] < 0.001:
            cell = "< 0.001"
        elif name in bounds.index:
            interval = "{:.3f} to {:.3f}".format(*bounds.loc[name])
        rows.append([_TITLES.get(name, name.upper()), cell, interval])
    text = (
        "The model's figures are those of the factors above. These were "
        "chosen on these same data, so they are not a test of it."
    )
    return [Table(["", "value", "90% interval"], rows, left=(0, 2)).html(), Paragraph(text).html()]


def reliability(level: LevelEstimates) -> list[str]:
    if level.n_factors == 0:
        return []
    table = level.reliability
    items = "that the key gives it" if level._key else "whose main factor it is"
    text = (
        f"Each scale is the sum of the items {items}, after reversing those named. "
        "Determinacy is the correlation of a factor with its scores."
    )
    if table["omega_hierarchical"].notna().any():
        text += " Hierarchical omega leaves out what only the items of one facet share."
    if "omega_latent" in table:
        text += (
            " Latent omega is what the sum would have if the items were not cut into categories."
        )
    return [Paragraph(text).html(), _reliability(table)]


def _reliability(table: pd.DataFrame) -> str:
    columns = [name for name in _COLUMNS if name in table and table[name].notna().any()]
    rows = []
    for factor, row in table.iterrows():
        omega = "{omega:.2f} [{omega_lower:.2f}, {omega_upper:.2f}]".format_map(row)
        names = [full_name(name) for name in row["reversed"][:_MOST_REVERSED]]
        rest = len(row["reversed"]) - len(names)
        rows.append(
            [
                full_name(factor),
                f"{row['n_items']:,}",
                omega if row["n_items"] else "",
                *("" if np.isnan(row[name]) else f"{row[name]:.2f}" for name in columns),
                ", ".join(names) + f" and {rest:,} more" * (rest > 0),
            ]
        )
    header = ["", "items", "omega [90%]", *(_COLUMNS[name] for name in columns), "reversed"]
    return Table(header, rows, left=(0, len(header) - 1)).html()
