"""The loadings, grouped by factor, in a form that fits a screen."""

import numpy as np

from sbfa._posterior import Solution
from sbfa._summary.layout import SCREEN_WIDTH, Paragraph, Section, Table
from sbfa._summary.names import listing, short_names, width
from sbfa._types import Floats, Integers
from sbfa._wording import counted

_MOST_ROWS = 30
_GENERAL_FACTOR_WEIGHT = 0.15
_MOST_FACTORS_LISTED = 20


def grouped_order(solution: Solution) -> Integers:
    """Variables by their main factor, the best explained first; those with none come last."""
    if solution.n_factors == 0:
        return np.arange(len(solution.loadings))
    shares = solution.communalities.to_numpy() * solution.median_model.to_numpy()
    # A factor that loads on most variables would otherwise swallow the smaller groups.
    shares = shares * np.where((shares > 0).mean(axis=0) > 0.5, _GENERAL_FACTOR_WEIGHT, 1)
    main = np.where(shares.any(axis=1), shares.argmax(axis=1), solution.n_factors)
    return np.lexsort((-shares.max(axis=1), main))


def loading_cells(solution: Solution, standardised: bool) -> list[list[str]]:
    """By variable and factor, blank outside the median model."""
    loadings = solution.loadings.to_numpy()
    cells = [[""] * solution.n_factors for _ in loadings]
    for row, column in np.argwhere(solution.median_model.to_numpy()):
        cells[row][column] = format(loadings[row, column], ".2f" if standardised else ".3g")
    return cells


def factor_section(solution: Solution, standardised: bool) -> Section:
    if solution.n_factors == 0:
        return []
    names = short_names(solution.loadings.index)
    cells = loading_cells(solution, standardised)
    related = [row for row in grouped_order(solution) if any(cells[row])]
    if len(related) <= _MOST_ROWS:
        matrix = _matrix(solution, names, cells, related)
        if max(map(width, matrix.text().splitlines())) <= SCREEN_WIDTH:
            return [Paragraph("Loadings (blank where more likely zero than not):"), matrix]
    strengths = solution.loadings.abs() if standardised else solution.communalities
    return _factor_list(solution, names, cells, strengths.to_numpy())


def _matrix(solution: Solution, names: list[str], cells: list[list[str]], rows: list[int]) -> Table:
    communalities = solution.communalities.to_numpy().sum(axis=1)
    explained = solution.explained_variance
    body = [[names[row], *cells[row], f"{communalities[row]:.0%}"] for row in rows]
    body.append(["explained", *(f"{share:.0%}" for share in [*explained, explained.sum()])])
    return Table(["", *explained.index, "explained"], body)


def _factor_list(
    solution: Solution, names: list[str], cells: list[list[str]], strengths: Floats
) -> Section:
    explained = solution.explained_variance
    header = ["", "explained", "size", "strongest loadings (all are in fit.loadings)"]
    room = SCREEN_WIDTH - len("F99  explained  10,000  ")
    rows = []
    for column, (factor, share) in enumerate(explained.iloc[:_MOST_FACTORS_LISTED].items()):
        members = [row for row in np.argsort(-strengths[:, column]) if cells[row][column]]
        strongest = listing([f"{names[row]} {cells[row][column]}" for row in members], room)
        rows.append([str(factor), f"{share:.1%}", f"{len(members):,}", strongest])
    section: Section = [Table(header, rows, left=(0, 3))]
    if len(rest := explained.iloc[_MOST_FACTORS_LISTED:]):
        text = f"Not shown: {counted(len(rest), 'more factor')}, explaining {rest.sum():.1%}."
        section.append(Paragraph(text))
    return section
