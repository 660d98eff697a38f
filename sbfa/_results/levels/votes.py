"""What a draw adds to the rule: whether there is any factor, and whether its own are the answer."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import softmax

from sbfa._model.draws import Draws
from sbfa._results.levels.rule import Rule
from sbfa._support.types import Floats

_LOG_ODDS_OF_UNSEEN = -0.7
"""For each group beyond a draw's factors and pairs. It may have missed a weak factor."""
_SHARE_WHEN_PLAIN = 0.95
"""Of a draw's vote, where it is a textbook's model: exact, with one level or two clear ones."""
# That share goes from none to full as each figure goes from the first value to the second.
_MODEL_ERROR = (0.03, 0.01)
_CELLS = (2000, 4000)  # in fewer, the usual misfit of real data would not show
_CLOSEST, _CLOSEST_OVER_MEAN = (0.8, 0.7), (0.2, 0.1)
_TIGHTNESS, _MARGIN = (0.35, 0.45), (0.05, 0.15)
_LEAST_SHARE_OF_FACETS = 0.75


def votes(draws: Draws, rule: Rule, most: int) -> Floats:
    """(draw, count): probabilities from no factor upwards. The rule proposes at most `most`."""
    n_pairs = draws.pairs.counts if draws.pairs else np.zeros_like(draws.n_columns)
    errors = draws.single_parameters.get("model_error", np.zeros(len(draws)))
    n_cells = rule.observed.n_obs * draws.variances.shape[1]
    exactness = _degree(errors, _MODEL_ERROR) * _degree(n_cells, _CELLS)
    scores = rule.scores[:most]
    n_long = np.array([(rule.partition(count).sizes > 2).sum() for count in rule.counts[:most]])
    counts = np.arange(1, len(scores) + 1)
    found = np.zeros((len(draws), max(len(scores), draws.n_columns.max()) + 1))
    for n_factors, pairs in np.unique([draws.n_columns, n_pairs], axis=1).T.tolist():
        own = np.flatnonzero((draws.n_columns == n_factors) & (n_pairs == pairs))
        # A stray pair is no scale, but pairs that take in most variables are.
        if n_factors == 0 and (pairs < 2 or 4 * pairs <= draws.variances.shape[1]):
            found[own, 0] = 1
            continue
        unseen = np.maximum(np.maximum(n_long, counts - pairs) - n_factors, 0)
        chances = softmax(scores + _LOG_ODDS_OF_UNSEEN * unseen)
        count, plainness = _plain_count(rule, n_factors, pairs) if exactness[own].any() else (0, 0)
        shares = _SHARE_WHEN_PLAIN * plainness * exactness[own]
        found[own, 1 : len(scores) + 1] = np.outer(1 - shares, chances)
        found[own, count] += shares
    return found


def _plain_count(rule: Rule, n_factors: int, n_pairs: int) -> tuple[int, float]:
    """The broad count if an exact model with so many factors is plain, and how plain it is."""
    if n_factors == 0:
        return 0, 0.0
    partition = rule.partition(n_factors)
    finer = map(rule.partition, rule.counts[n_factors : n_factors + n_pairs])
    if any((each.sizes == 2).sum() > (partition.sizes == 2).sum() for each in finer):
        return 0, 0.0  # pairs may be further scales
    if n_factors == 1:
        return 1, 1.0
    sizes = np.abs(partition.correlations)
    each = sizes[np.triu_indices(n_factors, 1)]
    flatness = _degree(each.max(), _CLOSEST) * _degree(each.max() - each.mean(), _CLOSEST_OVER_MEAN)
    if flatness or n_factors < 4:
        return n_factors, float(flatness)
    return _domains(sizes)


def _domains(sizes: Floats) -> tuple[int, float]:
    """How many the factors form where their correlations part most widely, and how clearly."""
    above = np.triu_indices(len(sizes), 1)
    ranked = np.sort(sizes[above])
    widest = np.diff(ranked).argmax()
    count, domains = connected_components(sizes > ranked[widest : widest + 2].mean())
    is_within = (domains[:, None] == domains)[above]
    if count == 1 or (np.bincount(domains)[domains] > 1).mean() < _LEAST_SHARE_OF_FACETS:
        return 0, 0.0
    within, between = sizes[above][is_within], sizes[above][~is_within]
    tightness = (within.mean() - between.mean()) / (1 - between.mean())
    margin = within.min() - between.max()
    return count, float(_degree(tightness, _TIGHTNESS) * _degree(margin, _MARGIN))


def _degree(figure: Floats | float, span: tuple[float, float]) -> Floats:
    return np.clip((np.asarray(figure) - span[0]) / (span[1] - span[0]), 0, 1)
