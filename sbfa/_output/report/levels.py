"""The report's account of a level's facets, and of its key."""

from sbfa._output.summary.layout import Paragraph, Table
from sbfa._output.summary.levels import chance_of, count_range
from sbfa._output.summary.names import full_name, listing
from sbfa._results import LevelEstimates
from sbfa._support.wording import counted

_ROOM_FOR_VARIABLES = 400


def facets(level: LevelEstimates) -> list[str]:
    narrow = level._narrow
    if level._joins_nothing or not narrow.n_factors:
        return []
    owners = [*map(full_name, level._solution._factors), "set aside"]
    rows = []
    for column in sorted(range(narrow.n_factors), key=lambda at: level._homes[at] % len(owners)):
        strongest = (-abs(narrow._present[:, column])).argsort(kind="stable")
        own = [
            full_name(narrow._variables[row]) for row in strongest if narrow._main[row] == column
        ]
        label = full_name(narrow._factors[column])
        rows.append([owners[level._homes[column]], label, listing(own, _ROOM_FOR_VARIABLES)])
    fit = level._fit
    count = f"The sparse model itself has {counted(narrow.n_factors, 'narrow factor')}"
    if fit._narrow_convergence.count_is_settled and not fit._narrow_caveat:
        count += f", with {chance_of(narrow.n_factors, fit._narrow.n_factors_probability)}."
    else:
        count += f" in its best chains. {count_range(fit, narrow=True)}"
    text = (
        f"{count} "
        "The model gives a factor to any variance that a few variables share, such as a facet "
        "of a scale or a way of wording. Their loadings are in fit.solution()."
    )
    if level.minor:
        text += " One that is set aside is hardly any variable's main factor."
    header = ["part of", "narrow factor", "its variables, strongest first"]
    caveat = [Paragraph(fit._narrow_caveat, strong=True).html()] * bool(fit._narrow_caveat)
    return [*caveat, Paragraph(text).html(), Table(header, rows, left=(0, 1, 2)).html()]


def key(level: LevelEstimates) -> list[str]:
    if not level._key:
        return []
    table = level.key_check.sort_values("probability", kind="stable")
    rows = [
        [
            *(full_name(variable), row["scale"], "holds" if row["holds"] else "strays"),
            f"{row['probability']:.2f}",
            *(
                [row["rival"], f"{chance:.2f}"]
                if (chance := row["rival_probability"]) > 0
                else ["", ""]
            ),
        ]
        for variable, row in zip(table.index, table.to_dict("records"), strict=True)
    ]
    text = (
        "The probability that each item's largest loading is on the scale that the key gives it, "
        "and on its likeliest rival. The least sure come first."
    )
    header = ["item", "scale", "", "probability", "rival", "probability"]
    html = Table(header, rows, left=(0, 1, 2, 4)).html()
    return [Paragraph(text).html(), f'<div class="long">{html}</div>']
