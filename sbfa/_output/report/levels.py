"""The report's account of the broad factors and the tree."""

from collections.abc import Iterable

from sbfa._output.summary.layout import Paragraph, Table
from sbfa._output.summary.levels import has_levels
from sbfa._output.summary.names import full_name
from sbfa._results import Estimates

_MOST_VARIABLES_LISTED = 200


def broad_factors(fit: Estimates) -> list[str]:
    if not has_levels(fit):
        return []
    broad = fit.broad
    assignment, structure = broad.assignment.to_numpy(), broad.structure
    chances = broad.probability.to_dict()
    rows = []
    for factor, members in broad.members.items():
        own = structure[factor][assignment == factor]
        own = own.sort_values(key=abs, ascending=False)
        cells = [f"{full_name(name)} ({value:.2f})" for name, value in own.items()]
        rest = len(cells) - _MOST_VARIABLES_LISTED
        listed = ", ".join(cells[:_MOST_VARIABLES_LISTED]) + f" and {rest:,} more" * (rest > 0)
        rows.append([full_name(factor), _names(members), f"{chances[factor]:.2f}", listed])
    header = ["", "made of", "probability", "variables (correlation with the broad factor)"]
    text = "Narrow factors that belong together make a broad factor."
    if broad.minor:
        text += f" Set aside, as hardly any variable's main factor: {_names(broad.minor)}."
    return [Paragraph(text).html(), Table(header, rows, left=(0, 1, 3)).html()]


def tree(fit: Estimates) -> list[str]:
    if not fit._sample.settings.correlated or (joins := fit.hierarchy).empty:
        return []
    rows = [
        [str(left), _names(first), _names(second), f"{correlation:.2f}", f"{chance:.2f}"]
        for left, first, second, correlation, chance in joins.itertuples()
    ]
    header = ["groups left", "joins", "with", "correlation", "probability"]
    text = (
        "The tree, from narrow to broad. Each row joins two groups of factors. It gives the mean "
        "size of the correlations between them, and the probability that all are in one broad "
        "factor."
    )
    return [Paragraph(text).html(), Table(header, rows, left=(1, 2)).html()]


def _names(labels: Iterable[object]) -> str:
    return ", ".join(map(full_name, labels))
