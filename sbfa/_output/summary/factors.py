"""The loadings, grouped by factor, in a form that fits a screen."""

import numpy as np

from sbfa._output.summary.layout import SCREEN_WIDTH, Section, Table, titled
from sbfa._output.summary.names import LONGEST_NAME, listing, short_names, width
from sbfa._results import Factors, Solution
from sbfa._results.turned import SALIENT
from sbfa._support.types import Integers
from sbfa._support.wording import counted

_MOST_ROWS = 30
_SHORTEST_TITLE = 8
_GENERAL_FACTOR_WEIGHT = 0.15
_MOST_FACTORS_LISTED = 20
_MOST_FACTORS_IN_TRIANGLE = 6


def loading_kind(solution: Solution) -> str:
    """What to call its loadings. With correlated factors, pattern and structure differ."""
    return "pattern loading" if solution._is_oblique else "loading"


def blank_rule(solution: Solution) -> str:
    """Which of its loadings are not shown."""
    if solution._is_sparse:
        return "more likely zero than not"
    return f"below {SALIENT:g} in size, except each variable's largest"


def grouped_order(solution: Solution) -> Integers:
    """Variables by their main factor, the best explained first; those with none come last."""
    if solution.n_factors == 0:
        return np.arange(len(solution.loadings))
    shares = solution._present**2
    if solution._is_sparse:
        # A factor that loads on most variables would otherwise swallow the smaller groups.
        shares = shares * np.where((shares > 0).mean(axis=0) > 0.5, _GENERAL_FACTOR_WEIGHT, 1)
    main = np.where(shares.any(axis=1), shares.argmax(axis=1), solution.n_factors)
    return np.lexsort((-shares.max(axis=1), main))


def loading_cells(solution: Solution) -> list[list[str]]:
    """By variable and factor, blank where not shown."""
    loadings, standardised = solution.loadings.to_numpy(), solution._sample.settings.standardize
    cells = [[""] * solution.n_factors for _ in loadings]
    for row, column in np.argwhere(solution.median_model.to_numpy()):
        cells[row][column] = format(loadings[row, column], "z.2f" if standardised else ".3g")
    return cells


def loadings(factors: Factors) -> Section:
    """With each factor's share of the variance, its reliability and its correlations."""
    solution = factors._solution
    if solution.n_factors == 0:
        return []
    names, cells = short_names(solution._variables), loading_cells(solution)
    shares, related = solution._means.communalities.sum(axis=1), grouped_order(solution)
    rows = [[names[at], *cells[at], f"{shares[at]:.0%}"] for at in related if any(cells[at])]
    each = zip(factors._reliabilities.omega, factors._reliabilities.sizes, strict=True)
    omegas = [f"{omega:.2f}" * bool(size > 1) for omega, size in each]
    if len(rows) <= _MOST_ROWS:
        # Long names of factors give way before the table does.
        for most in range(LONGEST_NAME, _SHORTEST_TITLE - 1, -1):
            matrix = _matrix(solution, short_names(solution._factors, most), rows, omegas)
            if _fits(matrix):
                title = f"{loading_kind(solution).capitalize()}s"
                return [f"{title} (blank where {blank_rule(solution)}):", matrix]
    return [*_factor_list(solution, names, cells, omegas), *_correlations(solution)]


def _fits(table: Table) -> bool:
    return max(map(width, table.text().splitlines())) <= SCREEN_WIDTH


def _triangle(solution: Solution, names: list[str]) -> list[list[str]]:
    values, columns = solution.factor_correlations.to_numpy(), range(solution.n_factors)
    return [
        [f"r with {names[row]}", *(f"{values[row, at]:z.2f}" * (at < row) for at in columns)]
        for row in (columns[1:] if solution._is_oblique else ())
    ]


def _correlations(solution: Solution) -> Section:
    if not solution._is_oblique:
        return []
    names, values = short_names(solution._factors), solution.factor_correlations.to_numpy()
    if len(names) <= _MOST_FACTORS_IN_TRIANGLE:
        triangle = Table(["", *names[:-1]], [row[:-1] for row in _triangle(solution, names)])
        if _fits(triangle):
            return [triangle]
    cells = sorted(zip(*np.triu_indices(len(names), 1), strict=True), key=lambda c: -abs(values[c]))
    items = [f"{names[a]} with {names[b]} {values[a, b]:z.2f}" for a, b in cells]
    return [titled("Largest factor correlations", items, 2 * SCREEN_WIDTH - 10)]


def _matrix(
    solution: Solution, titles: list[str], rows: list[list[str]], omegas: list[str]
) -> Table:
    explained = solution.explained_variance
    shares = ["explained", *(f"{share:.0%}" for share in [*explained, explained.sum()])]
    below = [[*row, ""] for row in [["omega", *omegas], *_triangle(solution, titles)]]
    return Table(["", *titles, "explained"], [*rows, shares, *below])


def _factor_list(
    solution: Solution, names: list[str], cells: list[list[str]], omegas: list[str]
) -> Section:
    explained, sizes = solution.explained_variance, solution._present**2
    header = ["", "explained", "omega", "size", f"strongest {loading_kind(solution)}s"]
    factors = short_names(explained.index)[:_MOST_FACTORS_LISTED]
    room = SCREEN_WIDTH - max(3, *map(width, factors)) - len("  explained  omega  10,000  ")
    rows = []
    for column, (factor, share) in enumerate(zip(factors, explained, strict=False)):
        # A level's variables are listed once, under their main factors.
        counts = sizes[:, column] > 0 if solution._is_sparse else solution._main == column
        members = [row for row in np.argsort(-sizes[:, column]) if counts[row]]
        strongest = listing([f"{names[row]} {cells[row][column]}" for row in members], room)
        rows.append([factor, f"{share:.1%}", omegas[column], f"{len(members):,}", strongest])
    yield Table(header, rows, left=(0, 4))
    if len(rest := explained.iloc[_MOST_FACTORS_LISTED:]):
        yield f"Not shown: {counted(len(rest), 'more factor')}, explaining {rest.sum():.1%}."
