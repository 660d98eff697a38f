"""Variables that no row has both of."""

from collections.abc import Iterator

import numpy as np

from sbfa._data.rows import distinct_rows
from sbfa._data.screening.sheet import FEWEST, Finding, Sheet
from sbfa._support.wording import counted

_MOST_PATTERNS, _MOST_SHOWN = 500, 3


def never_together(sheet: Sheet) -> Iterator[Finding]:
    """Two rows always correlate perfectly, so they say no more than none."""
    rows = sheet.rows
    if rows.complete().n_obs >= FEWEST:
        return
    # The columns of one form or wave lack the same rows.
    patterns, which = distinct_rows(~rows.missing.T)
    rarest = np.argsort(patterns @ rows.ones**2, kind="stable")[:_MOST_PATTERNS]
    shared = np.rint(patterns[rarest] * rows.ones**2 @ patterns[rarest].T)
    columns = np.flatnonzero(np.isin(which, rarest))[: 2 * _MOST_PATTERNS]
    at = np.argsort(rarest)[np.searchsorted(np.sort(rarest), which[columns])]
    apart = np.triu((shared < FEWEST)[np.ix_(at, at)], 1)
    if not apart.any():
        return
    partners, group = distinct_rows(apart)
    blocks = [
        f"{sheet.named(columns[group == n])} with {sheet.named(columns[partners[n]])}"
        for n in list(dict.fromkeys(group[apart.any(axis=1)]))[: _MOST_SHOWN + 1]
    ]
    blocks[_MOST_SHOWN:] = ["and others"] * (len(blocks) > _MOST_SHOWN)
    hardly = ", or only once or twice" * bool(shared[shared < FEWEST].any())
    yield (
        f"{counted(int(apart.sum()), 'pair')} of variables {'were' if apart.sum() > 1 else 'was'} "
        f"never observed together{hardly}: {'; '.join(blocks)}. The data do not inform those "
        "correlations, or the like between their factors: whatever is reported for them comes from "
        "the model alone."
    )
