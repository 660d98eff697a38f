"""People who give one answer throughout, far more of them than honest answers would make."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri, pdtrc

from sbfa._data.screening.ratings import FEWEST_ITEMS, Scale, correlations, tally
from sbfa._data.screening.sheet import Careless, Finding, Sheet
from sbfa._support.types import Floats

_FEWEST_ITEMS, _MOST_ITEMS = 6, 300
_SIMULATED_ROWS = 3000
_EXCESS, _CHANCE = 2.5, 0.002
"""How many times the expected number it takes, and how unlikely that must be."""
_MARGIN = 1.5
"""For the error of the expected number."""


def straight_lines(sheet: Sheet) -> Iterator[Finding]:
    flagged = np.zeros(len(sheet.values), dtype=bool)
    for scale in [*sheet.scales, _sliders(sheet)]:
        if len(scale.columns) < _FEWEST_ITEMS or scale.high - scale.low < 2:
            continue
        answers = _grid(scale.answers(sheet.values)[:, :_MOST_ITEMS])
        flat = _one_answer(answers)
        fewest = max(sheet.fewest_careless, 2)
        if np.isfinite(flat).sum() >= fewest:
            flat[np.isin(flat, _honest_ends(answers, flat, scale))] = np.nan
        if np.isfinite(flat).sum() < fewest:
            continue
        simulated = _one_answer(_simulated(answers))
        levels, counts = tally(flat)
        expected = ((simulated == levels[:, None]).sum(axis=1) + 0.5) * len(flat) / len(simulated)
        # A lone "always neutral" may be honest where the same number of "always 5" are not.
        odd = counts > _MARGIN * expected
        n_found, n_expected = counts[odd].sum(), expected[odd].sum()
        # People of firm views keep to an end more often than normal traits would have it.
        only_ends = counts[odd & (levels > scale.low) & (levels < scale.high)].sum() < n_found / 5
        is_many = n_found > _EXCESS * (3 if only_ends else 1) * n_expected
        if is_many and pdtrc(n_found - 1, _MARGIN * n_expected) < _CHANCE:
            flagged |= np.isin(flat, levels[odd])
    if flagged.any():
        # On the items of another scale, the same people may have given other answers.
        has_several = sum(len(scale.columns) >= FEWEST_ITEMS for scale in sheet.scales) > 1
        what = "gave one answer throughout" + " a scale" * has_several
        yield Careless(what, np.flatnonzero(flagged))


def _sliders(sheet: Sheet) -> Scale:
    low, high = sheet.profile.extremes
    columns = np.flatnonzero(sheet.profile.whole & (low >= 0) & (high > 80) & (high <= 100))
    return Scale(0, 100, columns.tolist() if len(sheet.values) else [])


def _one_answer(answers: Floats) -> Floats:
    """By row, the only answer that it gives, or NaN. Who left early gave too few to tell."""
    n_given = (~np.isnan(answers)).sum(axis=1)
    low, high = np.fmin.reduce(answers, axis=1), np.fmax.reduce(answers, axis=1)
    is_enough = n_given >= max(_FEWEST_ITEMS, np.median(n_given) / 2)
    return np.where((low == high) & is_enough, low, np.nan)


def _grid(answers: Floats) -> Floats:
    """Without columns that only share the scale, as education may: nearly flat rows show them."""
    answers = answers[:, ~np.isnan(answers).all(axis=0)]
    ordered, n_given = np.sort(answers, axis=1), (~np.isnan(answers)).sum(axis=1)
    agrees = answers == ordered[np.arange(len(answers)), n_given // 2][:, None]
    nearly = agrees.sum(axis=1) >= np.maximum(0.75 * n_given, _FEWEST_ITEMS)
    if nearly.sum() < 5:
        return answers
    differs = (~agrees & ~np.isnan(answers))[nearly].mean(axis=0)
    return answers[:, differs <= max(0.5, np.median(differs))]


def _honest_ends(answers: Floats, flat: Floats, scale: Scale) -> list[float]:
    """No symptom at all, or no trouble with any task, where no item is reversed."""
    others = answers[np.isnan(flat)]
    if not np.isfinite(others).any():
        return []
    links = correlations(others)
    if (links.sum(axis=0) - 1).min() / (len(links) - 1) < -0.05 - 1 / np.sqrt(len(others)):
        return []
    levels, counts = tally(others)
    position = (levels @ counts / counts.sum() - scale.low) / (scale.high - scale.low)
    is_floor = position < 0.4 or (scale.low == 0 and (flat == 0).sum() > (flat > 0).sum())
    ends = {scale.low: is_floor, scale.high: levels[counts.argmax()] == scale.high}
    return [end for end, is_honest in ends.items() if is_honest]


def _simulated(answers: Floats) -> Floats:
    """Honest rows: normal traits, cut so as to give these answers, correlations and gaps."""
    tallies = [tally(column) for column in answers.T]
    cuts = [ndtri(np.cumsum(counts[:-1]) / counts.sum()) for _, counts in tallies]
    # Cutting weakens correlations by what each item correlates with its own trait.
    rises = [
        np.diff(steps) @ np.exp(-(at**2) / 2) for (steps, _), at in zip(tallies, cuts, strict=True)
    ]
    deviations = np.sqrt(2 * np.pi) * np.nanstd(answers, axis=0)
    kept = np.divide(rises, deviations, out=np.ones(len(cuts)), where=deviations > 0)
    latent = correlations(answers) / np.outer(kept, kept)
    np.fill_diagonal(latent, 1.0)
    sizes, axes = np.linalg.eigh(latent)
    root = axes * np.sqrt(sizes.clip(0)) @ axes.T
    traits = np.random.default_rng(0).standard_normal((_SIMULATED_ROWS, len(root))) @ root
    traits /= traits.std(axis=0)
    cut = [
        steps[np.searchsorted(at, trait)]
        for (steps, _), at, trait in zip(tallies, cuts, traits.T, strict=True)
    ]
    like = np.linspace(0, len(answers) - 1, _SIMULATED_ROWS).astype(int)
    return np.where(np.isnan(answers[like]), np.nan, np.column_stack(cut))
