"""The report's sections on a level's count, its facets and its variables."""

import pandas as pd

from sbfa import plot
from sbfa._output.report.parts import MOST_ROWS, Parts, figure, scrolling, tabulated
from sbfa._output.summary.layout import Paragraph, Table
from sbfa._output.summary.levels import RULE, chance_of, count_range, runner_up
from sbfa._output.summary.measures import counts_sentences
from sbfa._output.summary.names import full_name, listing
from sbfa._results import LevelEstimates
from sbfa._support.wording import counted
from sbfa.plot._structure import tree_size

_ROOM_FOR_VARIABLES = 400


def count(level: LevelEstimates) -> Parts:
    fit = level._fit
    yield from _probabilities(level) if fit._convergence.count_is_settled else [count_range(fit)]
    yield counts_sentences(level)
    caption = "Parallel analysis counts the eigenvalues that lie above those of noise."
    yield figure(caption, plot.scree, level)


def _probabilities(level: LevelEstimates) -> Parts:
    chances = level.n_factors_probability
    caption = "The number of factors, before and after seeing the data."
    if level._fit._follows_rule:
        caption = "The probability of each number of broad factors."
        rival = f" {runner_up(level)}" if level.n_factors == chances.argmax() else ""
        yield (
            "No likelihood tells the facets of one scale from distinct scales that correlate. So "
            f"these probabilities come from {RULE}.{rival}"
        )
    visited = chances[chances >= 0.0005]
    row = ["probability", *(f"{each:.3f}" for each in visited)]
    yield Table(["factors", *map(str, visited.index)], [row])
    if level._fit._sample.settings.n_factors is None:
        yield figure(caption, plot.n_factors, level)


def facets(level: LevelEstimates) -> Parts:
    fit, narrow = level._fit, level._narrow
    if level._joins_nothing or not narrow.n_factors:
        return
    if fit._narrow_caveat:
        yield Paragraph(fit._narrow_caveat, strong=True)
    chance = f" in its best chains. {count_range(fit, narrow=True)}"
    if fit._narrow_convergence.count_is_settled and not fit._narrow_caveat:
        chance = f", with {chance_of(narrow.n_factors, fit._narrow.n_factors_probability)}."
    minor = " One that is set aside is hardly any variable's main factor." * bool(level.minor)
    yield (
        f"The sparse model itself has {counted(narrow.n_factors, 'narrow factor')}{chance} "
        "The model gives a factor to any variance that a few variables share, such as a facet "
        f"of a scale or a way of wording. Their loadings are in fit.solution().{minor}"
    )
    owners, rows = [*map(full_name, level._solution._factors), "set aside"], []
    for column in sorted(range(narrow.n_factors), key=lambda at: level._homes[at] % len(owners)):
        own = [full_name(label) for label in narrow._variables[narrow._members(column)]]
        label = full_name(narrow._factors[column])
        rows.append([owners[level._homes[column]], label, listing(own, _ROOM_FOR_VARIABLES)])
    yield Table(["part of", "narrow factor", "its variables, strongest first"], rows, (0, 1, 2))
    if narrow.n_factors > 1 and fit._follows_rule:
        caption = "The narrow factors, joined by their correlations. A colour marks a factor above."
        yield figure(caption, plot.tree, level, size=tree_size(level))


def variables(level: LevelEstimates) -> Parts:
    columns = {
        "variable": list(map(full_name, level._fit._variables)),
        "main factor": level.assignment.fillna("").to_numpy(),
        "P(no loadings)": level._fit.irrelevance.to_numpy(),
        "KMO": level._fit.kmo.to_numpy(),
    }
    yield scrolling(tabulated(pd.DataFrame(columns).dropna(axis=1).head(MOST_ROWS), left=(0, 1)))
