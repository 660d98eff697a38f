"""Columns that repeat or add up others, and those that nearly do."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sbfa._data.screening.finding import Finding, Sure
from sbfa._data.screening.relations.exact import Relation, find_copies, find_grand_total, find_sums
from sbfa._data.screening.relations.rounded import find_rounded
from sbfa._data.screening.relations.slipped import find_slipped
from sbfa._data.screening.sheet import Sheet
from sbfa._support.wording import listed, named, quoted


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
    labels = sheet.labels.tolist()

    def finding(relations: list[Relation], sentence: str, link: str) -> Finding:
        by_column = dict(sorted({one.column: one for one in reversed(relations)}.items()))
        places = listed(
            f"{quoted(labels[column])} ({link} {named(labels[part] for part in one.parts)}"
            f"{f', but not in {sheet.rows_named(one.slips)}' if one.slips else ''})"
            for column, one in by_column.items()
        )
        if not relations[0].exact:
            return Finding(f"{sentence}: {places}.", remedy="Consider dropping them.")
        opening = sentence.replace("{s}", "s" * (len(by_column) > 1)).format(len(by_column))
        remedy = "Check those rows for a typing error." * bool(relations[0].slips)
        return Finding(f"{opening}: {places}.", Sure.CERTAIN, list(by_column), remedy=remedy)

    by_wording: dict[tuple[str, str], list[Relation]] = {}
    for relation in dropped:
        by_wording.setdefault(_wording(relation), []).append(relation)
    yield from (finding(relations, *wording) for wording, relations in by_wording.items())
    if near:
        sentence = "Some columns are nearly duplicates or sums of others, which can make a factor"
        yield finding(near, sentence, "follows")


def _wording(relation: Relation) -> tuple[str, str]:
    """The start of a sentence on columns of this kind, and what links one to its parts."""
    kind = relation.rounded
    link = f"the {kind} of" if kind else "a weighted sum of" if relation.parts[1:] else "as"
    if relation.slips:
        return "Dropped {:,} column{s} that others determine in all rows but a few", link
    if kind:
        return f"Dropped {{:,}} rounded {kind}{{s}} of other columns", link
    if relation.parts[1:]:
        return "Dropped {:,} column{s} that others determine exactly, as items do their total", link
    return "Dropped {:,} duplicate column{s}, equal to another but for units", link
