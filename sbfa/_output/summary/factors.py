"""The loadings, grouped by factor, in a form that fits a screen."""

import numpy as np

from sbfa._output.summary.layout import SCREEN_WIDTH, Paragraph, Section, Table
from sbfa._output.summary.names import listing, short_names, width
from sbfa._results import Estimates, Solution
from sbfa._support.types import Floats, Integers
from sbfa._support.wording import counted

_MOST_ROWS = 30
_GENERAL_FACTOR_WEIGHT = 0.15
_MOST_FACTORS_LISTED = 20
_MOST_FACTORS_IN_TRIANGLE = 6


def strengths(solution: Solution) -> Floats:
    """The squares of the median model's standardised loadings."""
    return solution._means.implied**2 * solution.median_model.to_numpy()


def loading_kind(solution: Solution) -> str:
    """What to call its loadings. With correlated factors, pattern and structure differ."""
    differ = solution._sample.settings.correlated and solution.n_factors > 1
    return "pattern loading" if differ else "loading"


def grouped_order(solution: Solution) -> Integers:
    """Variables by their main factor, the best explained first; those with none come last."""
    if solution.n_factors == 0:
        return np.arange(len(solution.loadings))
    shares = strengths(solution)
    # A factor that loads on most variables would otherwise swallow the smaller groups.
    shares = shares * np.where((shares > 0).mean(axis=0) > 0.5, _GENERAL_FACTOR_WEIGHT, 1)
    main = np.where(shares.any(axis=1), shares.argmax(axis=1), solution.n_factors)
    return np.lexsort((-shares.max(axis=1), main))


def loading_cells(solution: Solution) -> list[list[str]]:
    """By variable and factor, blank outside the median model."""
    loadings, standardised = solution.loadings.to_numpy(), solution._sample.settings.standardize
    cells = [[""] * solution.n_factors for _ in loadings]
    for row, column in np.argwhere(solution.median_model.to_numpy()):
        cells[row][column] = format(loadings[row, column], "z.2f" if standardised else ".3g")
    return cells


def loadings(fit: Estimates) -> Section:
    solution = fit.solution()
    if solution.n_factors == 0:
        return []
    names = short_names(solution.loadings.index)
    cells = loading_cells(solution)
    related = [row for row in grouped_order(solution) if any(cells[row])]
    if len(related) <= _MOST_ROWS:
        matrix = _matrix(solution, names, cells, related)
        if max(map(width, matrix.text().splitlines())) <= SCREEN_WIDTH:
            title = f"{loading_kind(solution).capitalize()}s"
            return [Paragraph(f"{title} (blank where more likely zero than not):"), matrix]
    return _factor_list(solution, names, cells)


def correlations(fit: Estimates) -> Section:
    if not fit._sample.settings.correlated or fit.n_factors < 2:
        return []
    table = fit.factor_correlations
    names, values = short_names(table.index), table.to_numpy()
    if len(names) <= _MOST_FACTORS_IN_TRIANGLE:
        rows = [
            [names[row], *(f"{values[row, at]:z.2f}" * (at < row) for at in range(len(names) - 1))]
            for row in range(1, len(names))
        ]
        triangle = Table(["Factor correlations", *names[:-1]], rows)
        if max(map(width, triangle.text().splitlines())) <= SCREEN_WIDTH:
            return [triangle]
    cells = sorted(zip(*np.triu_indices(len(names), 1), strict=True), key=lambda c: -abs(values[c]))
    items = [f"{names[a]} with {names[b]} {values[a, b]:z.2f}" for a, b in cells]
    title = "Largest factor correlations (all are in fit.factor_correlations)"
    return [Paragraph(f"{title}: {listing(items, 2 * SCREEN_WIDTH - len(title) - 10)}.")]


def _matrix(solution: Solution, names: list[str], cells: list[list[str]], rows: list[int]) -> Table:
    communalities = solution.communalities.to_numpy().sum(axis=1)
    explained = solution.explained_variance
    body = [[names[row], *cells[row], f"{communalities[row]:.0%}"] for row in rows]
    body.append(["explained", *(f"{share:.0%}" for share in [*explained, explained.sum()])])
    return Table(["", *short_names(explained.index), "explained"], body)


def _factor_list(solution: Solution, names: list[str], cells: list[list[str]]) -> Section:
    explained, sizes = solution.explained_variance, strengths(solution)
    title = f"strongest {loading_kind(solution)}s (all are in fit.loadings)"
    header = ["", "explained", "size", title]
    factors = short_names(explained.index)[:_MOST_FACTORS_LISTED]
    room = SCREEN_WIDTH - max(3, *map(width, factors)) - len("  explained  10,000  ")
    header[-1] = title if len(title) <= room else title.partition(" (")[0]
    rows = []
    for column, (factor, share) in enumerate(zip(factors, explained, strict=False)):
        members = [row for row in np.argsort(-sizes[:, column]) if cells[row][column]]
        strongest = listing([f"{names[row]} {cells[row][column]}" for row in members], room)
        rows.append([factor, f"{share:.1%}", f"{len(members):,}", strongest])
    section: Section = [Table(header, rows, left=(0, 3))]
    if len(rest := explained.iloc[_MOST_FACTORS_LISTED:]):
        text = f"Not shown: {counted(len(rest), 'more factor')}, explaining {rest.sum():.1%}."
        section.append(Paragraph(text))
    return section
