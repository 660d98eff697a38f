"""Attention checks, which nearly everyone answers alike, and the rows that fail them."""

import re
from collections.abc import Iterator

import numpy as np

from sbfa._data.screening.finding import Finding, Sure
from sbfa._data.screening.ratings import MOST_STEPS, correlations
from sbfa._data.screening.sheet import Sheet
from sbfa._support.types import Flags, Floats
from sbfa._support.wording import counted

_SAYS_SO = re.compile(
    r"(attention|attn?|aufmerksamkeits?|quality|validity)\W?(check|chk|test|filter)|bogus"
    r"|instructed|\bimc\b|paying attention|(please|bitte) (select|choose|mark|tick|click|wählen)"
    r"(?!.*\b(how|what|which|best|each|extent|all|one|your)\b)|\bselect\b.* (for|to) this"
)
_HINTS = re.compile(
    r"\b(attention|attn?|ac|check|chk|catch|trap|infreq\w*|careless|screener|control|kontroll\w*)\b"
)
_MOST_PASS = 0.7
_FEWEST_FAILING = 5


def attention_checks(sheet: Sheet) -> Iterator[Finding]:
    """A name can mislead, as on a scale of attention problems, so the answers must bear it out."""
    items = np.flatnonzero(sheet.profile.whole & (np.ptp(sheet.profile.extremes, axis=0) <= 100))
    if not sheet.scales or not len(items):
        return
    values = sheet.values[:, items]
    usual, shares = np.array([_commonest(column) for column in values.T]).T
    failed = (values != usual) & ~np.isnan(values)
    names = [f"{label} {sheet.texts.get(label, '')}" for label in sheet.labels[items]]
    names = [re.sub(r"(?<=[a-z])(?=[A-Z])|[\d_]+", " ", name).lower() for name in names]
    is_said, is_hinted = (
        np.array([bool(pattern.search(name)) for name in names]) for pattern in (_SAYS_SO, _HINTS)
    )
    stands_out = shares >= max(_MOST_PASS, np.quantile(shares, 0.4) + 0.2)
    # Rare symptoms stand out too. But they share their usual answer, and follow other items.
    follows = np.abs(correlations(values))[:, ~stands_out].max(axis=1, initial=0)
    is_aloof = stands_out & (follows < 0.2 + 2.5 / np.sqrt(len(values)))
    is_inside = (usual > np.nanmin(values, axis=0)) & (usual < np.nanmax(values, axis=0))
    is_said &= (shares > 0.5) & (is_said.mean() <= 0.5)
    is_hinted &= stands_out & (is_aloof | is_inside) & (is_hinted.sum() <= MOST_STEPS // 2)
    certain = (is_said | is_hinted) & (not sheet.chosen)
    checks = is_said | is_hinted | _failed_together(failed, is_aloof, usual, is_inside)
    if len(columns := items[certain]):
        yield Finding(
            f"Left out {counted(len(columns), 'attention check')}: {sheet.named(columns)}.",
            Sure.CERTAIN,
            columns,
        )
    if len(columns := items[checks & ~certain]):
        yield Finding(
            "Some columns look like attention checks, which nearly everyone answers alike, and "
            f"can make a factor of their own: {sheet.named(columns)}.",
            columns=columns,
            remedy="If so, drop them.",
        )
    if len(rows := np.flatnonzero(failed[:, checks].any(axis=1))):
        yield Finding("failed an attention check", Sure.LIKELY, rows=rows)


def _commonest(column: Floats) -> tuple[float, float]:
    levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    return levels[counts.argmax()], counts.max() / counts.sum()


def _failed_together(failed: Flags, among: Flags, usual: Floats, is_inside: Flags) -> Flags:
    """Columns that mostly the same few people answer otherwise, and not all in one direction."""
    both = (1.0 * failed * among).T @ (failed * among)
    either = np.diag(both) + np.diag(both)[:, None] - both
    linked = (both >= _FEWEST_FAILING) & (both > 0.5 * either)
    together = linked.sum(axis=1) > 1
    return together & (len(set(usual[together])) > 1 or is_inside[together].any())
