"""Attention checks, which nearly everyone answers alike, and the rows that fail them."""

import re
from collections.abc import Iterator

import numpy as np

from sbfa._data.screening.ratings import FEWEST_ITEMS, tally
from sbfa._data.screening.sheet import Careless, Dropped, Finding, Sheet
from sbfa._support.types import Flags, Floats
from sbfa._support.wording import counted

_SAYS_SO = re.compile(
    r"(attention|attn?|aufmerksamkeits?|quality|validity)\W?(check|chk|test|filter)|bogus"
    r"|(pass|fail)\w* (attention|attn)|(attention|attn) (pass|fail)"
    r"|instructed|\bimc\b|paying attention|(please|bitte) (select|choose|mark|tick|click|wählen)"
    r"(?!.*\b(how|what|which|best|each|extent|all|one|your)\b)|\bselect\b.* (for|to) this"
)
_HINTS = re.compile(
    r"\b(attention|attn?|ac|check|chk|catch|trap|infreq\w*|careless|screener|kontroll\w+"
    r"|contr[oô]l\w*|aten[cç]\w+|attenzione|aandacht\w*|aufmerksamkeit\w*|uwag[ai]"
    r"|marque|selecc?ione|sélectionnez|cochez|seleziona|kreuzen)\b"
)
_MOST_PASS = 0.7
_FEWEST_FAILING = 5


def attention_checks(sheet: Sheet) -> Iterator[Finding]:
    """A name can mislead, as on a scale of attention problems, so the answers must bear it out."""
    # The other answers to a check are few and scattered, so it may be on no scale.
    items = np.flatnonzero(sheet.profile.whole & (sheet.profile.spread <= 100))
    if not sheet.scales or len(items) < FEWEST_ITEMS:
        return
    values = sheet.values[:, items]
    usual, shares = np.array([_commonest(column) for column in values.T]).T
    names = [f"{label} {sheet.texts.get(label, '')}" for label in sheet.labels[items]]
    names = [re.sub(r"(?<=[a-z])(?=[A-Z])|[\d_]+", " ", name).lower() for name in names]
    is_said, is_hinted = (
        np.array([bool(pattern.search(name)) for name in names]) for pattern in (_SAYS_SO, _HINTS)
    )
    stands_out = shares >= max(_MOST_PASS, np.quantile(shares, 0.4) + 0.2)
    if not (stands_out | is_said).any():
        return
    failed = (values != usual) & ~np.isnan(values)
    # Rare symptoms stand out too, but they thin out step by step, where guesses fall anywhere.
    below, above = np.abs(sheet.profile.extremes[:, items] - usual)
    at_random = (below * (below + 1) + above * (above + 1)) / (2 * (below + above))
    distance = np.nansum(np.abs(values - usual), axis=0) / failed.sum(axis=0)
    is_abrupt = (distance > 0.8 * at_random) & (below + above > 1)
    overlap = _overlap(failed & stands_out)
    is_said &= (shares > 0.5) & (is_said.mean() <= 0.5)
    is_hinted &= stands_out & (is_abrupt | (overlap[:, is_hinted] > 0.7).any(axis=1))
    unnamed = stands_out & is_abrupt & ~sheet.profile.two_valued[items]
    needed = np.where(below + below[:, None] == 0, 0.7, 0.4)  # Severe symptoms go together.
    unnamed &= (overlap > needed)[:, unnamed].any(axis=1) & (unnamed.mean() <= 1 / 3)
    certain = (is_said | is_hinted) & (not sheet.chosen)
    checks = is_said | is_hinted | unnamed
    if len(columns := items[certain]):
        number = counted(len(columns), "attention check")
        yield Dropped(f"Left out {number}: {sheet.named(columns)}.", columns)
    if len(columns := items[checks & ~certain]):
        yield (
            "Some columns look like attention checks, which nearly everyone answers alike, and "
            f"can make a factor of their own: {sheet.named(columns)}. If so, drop them."
        )
    yield Careless("failed an attention check", np.flatnonzero(failed[:, checks].any(axis=1)))


def _commonest(column: Floats) -> tuple[float, float]:
    levels, counts = tally(column)
    return levels[counts.argmax()], counts.max() / counts.sum()


def _overlap(failed: Flags) -> Floats:
    """For two columns, the share of the rows that fail either which fail both."""
    both = (1.0 * failed).T @ failed
    either = np.diag(both) + np.diag(both)[:, None] - both
    np.fill_diagonal(both, 0)
    return np.where(both >= _FEWEST_FAILING, both / np.maximum(either, 1), 0.0)
