"""The summary's headline, and what it finds about single variables and pairs."""

import numpy as np

from sbfa._output.summary import levels
from sbfa._output.summary.layout import SCREEN_WIDTH, Paragraph, Section, titled
from sbfa._output.summary.names import listing, short_name, short_names
from sbfa._results import Estimates, Factors, LevelEstimates
from sbfa._results.averages import variable_means
from sbfa._results.groups import spaced
from sbfa._support.wording import counted

_ROOM = 2 * SCREEN_WIDTH - 20
_FEW_DRAWS = 100
_LONGEST_FORM = 100
"""Among more variables, pairs are near-duplicates and no scales."""
_NEAR_HEYWOOD = 0.98
"""The communality above which a variable is all but free of noise."""


def answer(level: LevelEstimates) -> Section:
    fit, found = level._fit, "The variables share no factor."
    if level.n_factors:
        share = level.explained_variance.sum()
        subject = "factors explain" if level.n_factors > 1 else "factor explains"
        found = f"The {subject} {share:.{int(share < 0.01)}%} of the variance."
    yield from levels.headline(level)
    yield f"{size(fit)} {found}"
    # Where the chains agree in part, the next section says what to rely on.
    if fit._warnings and fit._partial_agreement is None:
        yield Paragraph("Do not rely on this yet: see the warnings below.", strong=True)


def size(fit: Estimates) -> str:
    data = fit._sample.data
    careless = sum(number for _, number in data.careless)
    rows = counted(data.n_obs, "observation")
    rows += f" ({counted(careless, 'careless row')} dropped)" * bool(careless)
    return f"{counted(data.n_variables, 'variable')}, {rows}."


def variables(level: LevelEstimates) -> Section:
    if not level.n_factors:
        return []
    solution, names = level._solution, np.array(short_names(level._fit._variables))
    left_out = unrelated = ~solution._present.any(axis=1)
    if solution._is_sparse:
        unrelated = level._fit.irrelevance.to_numpy() >= 0.5
    heywood = f"Over {_NEAR_HEYWOOD:.0%} explained (near-Heywood; look for near-duplicates)"
    found = {
        "Unrelated to any factor": left_out & unrelated,
        "Probably related, but to no one factor": left_out & ~unrelated,
        heywood: level.communalities.to_numpy() > _NEAR_HEYWOOD,
    }
    return [titled(title, names[chosen].tolist(), _ROOM) for title, chosen in found.items()]


def pairs(factors: Factors) -> str:
    items = [
        f"{short_name(pair.first)} with {short_name(pair.second)} "
        f"({pair.correlation:+.2f}{', ' * bool(pair.factor)}{pair.factor})"
        for pair in factors._likely_pairs
    ]
    kind = "factors" if factors._fit._sample.settings.pairs else "full factors"
    return titled(f"Correlated pairs, which are not {kind}", items, _ROOM)


def possible_scales(level: LevelEstimates) -> str:
    """A pair whose errors hold most of what its variables share looks just like a short scale."""
    fit, likely, labels = level._fit, level._likely_pairs, level._fit._variables
    if not (likely and fit._sample.settings.pairs) or level._key or len(labels) > _LONGEST_FORM:
        return ""
    draws = fit._judged.draws
    common = variable_means(draws, spaced(draws.identified_or_all, _FEW_DRAWS)).communalities
    odds = common.clip(0) / (1 - common).clip(1e-12)
    close = [pair for pair in likely if pair.correlation**2 > odds[pair.places].prod()]
    if not close:
        return ""
    others = np.delete(level._solution._main, [pair.places for pair in close])
    count = min(len(close) + int((np.bincount(others[others >= 0]) > 1).sum()), len(labels) // 2)
    groups, names = fit._levels.groups(count), np.array(short_names(labels))
    scales = [" with ".join(names[pair.places]) for pair in close if pair.is_whole_group(groups)]
    if not scales:
        return ""
    which = "Each pair" if len(scales) > 1 else "This pair"
    if len(scales) < len(likely):
        which = "Each of " * (len(scales) > 1) + listing(scales, SCREEN_WIDTH // 2)
    advice = f": try fit.level({count})" * (count > level.n_factors)
    return f"{which} may be a scale of two items{advice}."
