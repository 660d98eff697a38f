"""The summary's headline, and what it finds about single variables and pairs."""

import numpy as np
import pandas as pd

from sbfa._output.summary import levels
from sbfa._output.summary.layout import SCREEN_WIDTH, Paragraph, Section
from sbfa._output.summary.names import listing, short_name, short_names
from sbfa._results import Estimates, LevelEstimates, concerns
from sbfa._results.averages import variable_means
from sbfa._results.groups import spaced
from sbfa._results.naming import lost_names_message
from sbfa._results.pairs import is_whole_group, places
from sbfa._results.residuals import counted_rows
from sbfa._support.types import Floats
from sbfa._support.wording import counted

_FEW_DRAWS = 100
_LONGEST_FORM = 100
"""Among more variables, pairs are near-duplicates and no scales."""
_NEAR_HEYWOOD = 0.98
"""The communality above which a variable is all but free of noise."""


def no_answer(fit: Estimates) -> Section:
    return [Paragraph("No answer: no draw is identified.", strong=True), Paragraph(_size(fit))]


def answer(level: LevelEstimates) -> Section:
    fit, found = level._fit, "The variables share no factor."
    if level.n_factors:
        share = level.explained_variance.sum()
        subject = "factors explain" if level.n_factors > 1 else "factor explains"
        found = f"The {subject} {share:.{int(share < 0.01)}%} of the variance."
    lines = [*levels.headline(level), Paragraph(f"{_size(fit)} {found}")]
    # Where the chains agree in part, the next section says what to rely on.
    if fit._warnings and fit._partial_agreement is None:
        lines.append(Paragraph("Do not rely on this yet: see the warnings below.", strong=True))
    return lines


def _size(fit: Estimates) -> str:
    data = fit._sample.data
    careless = sum(number for _, number in data.careless)
    dropped = f" ({counted(careless, 'careless row')} dropped)" * bool(careless)
    return (
        f"{counted(data.n_variables, 'variable')}, {counted(data.n_obs, 'observation')}{dropped}."
    )


def model(fit: Estimates) -> Section:
    """What `explore` chose, and what model error leaves of the data."""
    sentences = list(fit._sample.settings.reasons)
    if fit._sample.settings.model_error is not None:
        rows = np.median(counted_rows(fit._judged)) + 1
        sentences.append(f"Under model error the data count as {rows:,.0f} observations.")
    return [Paragraph(" ".join(sentences))] if sentences else []


def variables(level: LevelEstimates) -> Section:
    if not level.n_factors:
        return []
    solution, names = level._solution, np.array(short_names(level._fit._variables))
    left_out = unrelated = ~solution._present.any(axis=1)
    if solution._is_sparse:
        unrelated = level._fit._narrow.irrelevance.to_numpy() >= 0.5
    return _lists(
        {
            "Unrelated to any factor": names[left_out & unrelated].tolist(),
            "Probably related, but to no one factor": names[left_out & ~unrelated].tolist(),
            f"Over {_NEAR_HEYWOOD:.0%} explained (near-Heywood; look for near-duplicates)": (
                names[level.communalities.to_numpy() > _NEAR_HEYWOOD].tolist()
            ),
        }
    )


def pairs(fit: Estimates, level: LevelEstimates | None = None) -> Section:
    table = (level or fit._narrow)._likely_pairs
    items = [
        f"{short_name(pair['first'])} with {short_name(pair['second'])} "
        f"({pair['correlation']:+.2f}{', ' * bool(pair['factor'])}{pair['factor']})"
        for pair in table.to_dict("records")
    ]
    kind = "factors" if fit._sample.settings.pairs else "full factors"
    lines = _lists({f"Correlated pairs, which are not {kind}": items})
    return lines + (_possible_scales(level, table) if level and fit._sample.settings.pairs else [])


def _possible_scales(level: LevelEstimates, table: pd.DataFrame) -> Section:
    """A pair whose errors hold most of what its variables share looks just like a short scale."""
    if table.empty or level._key or len(level._fit._variables) > _LONGEST_FORM:
        return []
    solution, members = level._solution, places(table, level._fit._variables)
    own = 1 - _narrow_communalities(level._fit)[members]
    shared = np.abs(table["correlation"].to_numpy()) * np.sqrt(own.prod(axis=1))
    members = members[shared > np.sqrt((1 - own).clip(0).prod(axis=1))]
    if not len(members):
        return []
    others = np.delete(solution._main, members.ravel())
    count = len(members) + int((np.bincount(others[others >= 0]) > 1).sum())
    count = min(count, len(solution._variables) // 2)
    members = members[is_whole_group(members, level._fit._levels.groups(count))]
    if not len(members):
        return []
    which = "Each pair" if len(members) == len(table) > 1 else "This pair"
    if len(members) < len(table):
        names = np.array(short_names(solution._variables))[members]
        which = listing([" with ".join(pair) for pair in names], SCREEN_WIDTH // 2)
        which = "Each of " * (len(members) > 1) + which
    text = f"{which} may be a scale of two items"
    return [
        Paragraph(f"{text}: try fit.level({count})." if count > level.n_factors else f"{text}.")
    ]


def _narrow_communalities(fit: Estimates) -> Floats:
    draws = fit._judged.draws
    return variable_means(draws, spaced(draws.identified_or_all, _FEW_DRAWS)).communalities


def remarks(fit: Estimates) -> Section:
    return [Paragraph(line) for line in concerns.remarks_about(fit._judged)]


def lost_names(fit: Estimates) -> Section:
    return [Paragraph(f"Note: {lost_names_message(lost)}")] if (lost := fit._lost_names) else []


def _lists(found: dict[str, list[str]]) -> Section:
    return [
        Paragraph(f"{title}: {listing(items, 2 * SCREEN_WIDTH - len(title) - 20)}.")
        for title, items in found.items()
        if items
    ]
