"""The broad factors: how many there are, and which narrow ones make each."""

import numpy as np
import pandas as pd

from sbfa._output.summary.layout import SCREEN_WIDTH, Paragraph, Section, Table
from sbfa._output.summary.names import listing, short_name, short_names, width
from sbfa._results import Estimates
from sbfa._support.wording import counted

_LEAST_RIVAL_PROBABILITY = 0.02
_MOST_FACTORS_LISTED = 20
_ROOM_FOR_MEMBERS = 28
_NOTABLE_CHANCE = 0.2


def has_levels(fit: Estimates) -> bool:
    return fit.broad.n_factors != fit.n_factors


def chance_of(count: int, probability: pd.Series) -> str:
    """As in "probability 0.85 (4: 0.10, 6: 0.05)"."""
    rivals = probability.drop(count).nlargest(3)
    others = [f"{n}: {p:.2f}" for n, p in rivals.items() if p >= _LEAST_RIVAL_PROBABILITY]
    return f"probability {probability[count]:.2f}" + f" ({', '.join(others)})" * bool(others)


def headline(fit: Estimates) -> Section:
    broad = fit.broad
    count = counted(broad.n_factors, "broad factor")
    text = (
        f"The broad count has {chance_of(broad.n_factors, broad.n_factors_probability)}, and the "
        f"narrow count {chance_of(fit.n_factors, fit.n_factors_probability)}."
    )
    if not fit.converged and (n_chains := fit._sample.n_chains) > 1:
        agreeing = fit._levels.agreeing_chains
        text += f" The broad count is the same in {agreeing} of the {n_chains} chains."
    made = f"{count}, made of {fit.n_factors} narrow ones."
    return [Paragraph(made, strong=True), Paragraph(text)]


def section(fit: Estimates) -> Section:
    if not has_levels(fit):
        return _possible_joins(fit)
    broad = fit.broad
    parts: Section = [_table(fit)]
    if (rest := broad.n_factors - _MOST_FACTORS_LISTED) > 0:
        parts.append(Paragraph(f"Not shown: {counted(rest, 'more broad factor')}."))
    if broad.minor:
        minor = listing(short_names(broad.minor), SCREEN_WIDTH)
        parts.append(Paragraph(f"Set aside, as hardly any variable's main factor: {minor}."))
    return parts + _possible_joins(fit)


def _table(fit: Estimates) -> Table:
    broad = fit.broad
    assignment, sizes = broad.assignment.to_numpy(), broad.structure.abs()
    names, chances = np.array(short_names(sizes.index)), broad.probability.to_dict()
    rows, variables = [], []
    for factor, members in list(broad.members.items())[:_MOST_FACTORS_LISTED]:
        order = np.argsort(-sizes[factor].to_numpy(), kind="stable")
        variables.append(names[order[assignment[order] == factor]].tolist())
        made_of = listing(short_names(members), _ROOM_FOR_MEMBERS)
        rows.append(
            [short_name(factor), made_of, f"{chances[factor]:.2f}", f"{len(variables[-1]):,}"]
        )
    header = ["", "made of", "probability", "size"]
    room = SCREEN_WIDTH - sum(
        max(map(width, cells)) + 2 for cells in zip(header, *rows, strict=True)
    )
    rows = [[*row, listing(own, room)] for row, own in zip(rows, variables, strict=True)]
    return Table([*header, "variables, strongest first"], rows, left=(0, 1, 4))


def _possible_joins(fit: Estimates) -> Section:
    """Those above the broad level that a reader might make too."""
    if not fit._sample.settings.correlated:
        return []
    tree = fit.hierarchy
    likely = tree[(tree.index < fit.broad.n_factors) & (tree["probability"] >= _NOTABLE_CHANCE)]
    items = [
        f"{' + '.join(short_names([*first, *second]))} ({chance:.2f})"
        for first, second, chance in likely[["first", "second", "probability"]].to_numpy()
    ]
    title = "May also belong together (see fit.hierarchy)"
    return [Paragraph(f"{title}: {listing(items, SCREEN_WIDTH)}.")] if items else []
