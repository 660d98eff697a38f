"""Columns that repeat or add up others, and those that nearly do."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sbfa._data.screening.relations.exact import Relation, find_copies, find_grand_total, find_sums
from sbfa._data.screening.relations.rounded import find_rounded
from sbfa._data.screening.relations.slipped import find_slipped
from sbfa._data.screening.sheet import Dropped, Finding, Sheet
from sbfa._support.wording import counted, listed, named, quoted


def redundant_columns(sheet: Sheet) -> Iterator[Finding]:
    """An exact dependence would make the likelihood unbounded, and a rounded one a factor."""
    rest, kept = sheet, np.arange(len(sheet.labels))
    dropped: list[Relation] = []
    while True:
        found = [
            replace(one, column=int(kept[one.column]), parts=tuple(kept[list(one.parts)].tolist()))
            for one in _search(rest)
        ]
        if not (exact := [relation for relation in found if relation.exact]):
            return _findings(sheet, dropped, found)
        dropped += exact
        gone = np.isin(kept, [relation.column for relation in exact])
        rest, kept = rest.without(np.flatnonzero(gone)), kept[~gone]


def _search(sheet: Sheet) -> list[Relation]:
    """Stop at the first search that finds something exact: the next needs those columns gone."""
    rows, root = sheet.rows, sheet.moments.expected_root
    if rows.n_obs <= 2 * rows.n_columns and (total := find_grand_total(rows)):
        return total
    found = find_copies(rows, root)
    if not any(relation.exact for relation in found):
        found += find_sums(rows, root)
    if any(relation.exact for relation in found):
        return found
    return find_rounded(sheet.values, root) or find_slipped(sheet.values, root) or found


def _findings(sheet: Sheet, dropped: list[Relation], near: list[Relation]) -> Iterator[Finding]:
    for noun, clause, link in dict.fromkeys(map(_wording, dropped)):
        alike = [one for one in dropped if _wording(one) == (noun, clause, link)]
        columns = list({one.column for one in alike})
        remedy = " Check those rows for a typing error." if alike[0].slips else ""
        number, places = counted(len(columns), noun), _places(sheet, alike, link)
        yield Dropped(f"Dropped {number}{clause}: {places}.{remedy}", columns)
    if near:
        yield (
            "Some columns are nearly duplicates or sums of others, which can make a factor: "
            f"{_places(sheet, near, 'follows')}. Consider dropping them."
        )


def _wording(relation: Relation) -> tuple[str, str, str]:
    """The noun and the clause for columns of this kind, and what links one to its parts."""
    kind = relation.rounded
    link = f"the {kind} of" if kind else "a weighted sum of" if relation.parts[1:] else "as"
    if relation.slips:
        return "column", " that others determine in all rows but a few", link
    if kind:
        return f"rounded {kind}", " of other columns", link
    if relation.parts[1:]:
        return "column", " that others determine exactly, as items do their total", link
    return "duplicate column", ", equal to another but for units", link


def _places(sheet: Sheet, relations: list[Relation], link: str) -> str:
    """Each column with the first of its relations."""
    labels, firsts = sheet.labels.tolist(), {one.column: one for one in reversed(relations)}
    return listed(
        f"{quoted(labels[column])} ({link} {named(labels[part] for part in one.parts)}"
        f"{f', but not in {sheet.rows_named(one.slips)}' if one.slips else ''})"
        for column, one in sorted(firsts.items())
    )
