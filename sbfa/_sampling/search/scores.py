"""The log posterior mass of the place where a chain sits, up to a constant.

By Chib's identity (1995) that mass is the joint density at a draw, over the posterior density there
within the place. Laplace's approximation stands in for the latter, with each loading and pair as
optional as its own conditional makes it. That cancels much of a draw's noise, and gives a place
with many nearly tied patterns its due. The error is a few units, so only larger gaps mean anything.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, gammaln

from sbfa._core.shared.model import Model
from sbfa._model.draws.sample import Sample
from sbfa._model.implied import Implied
from sbfa._sampling.model_error import sample_sizes
from sbfa._sampling.search.laplace import Directions, Laplace, log_volumes
from sbfa._sampling.target import Target
from sbfa._support.types import Floats

_DRAWS_PER_CHAIN = 6
_MOST_JOINT_PARAMETERS = 500
"""Beyond this their dependence is left out. It is costly, and small beside such data's gaps."""


class _Part(NamedTuple):
    """What some of the parameters add to the score, apart from their volume."""

    log_mass: float
    directions: Directions


def place_scores(sample: Sample, skipped_share: float = 0.0) -> Floats:
    """By chain, those of a few draws after its first `skipped_share`, identified where possible."""
    scorer, draws = Scorer(sample), sample.draws
    by_chain = np.arange(len(draws)).reshape(sample.n_chains, -1)
    scores = []
    for own in by_chain[:, int(skipped_share * by_chain.shape[1]) :]:
        identified = own[draws.identified[own]]
        usable = identified if len(identified) >= _DRAWS_PER_CHAIN else own
        places = np.linspace(0, len(usable) - 1, _DRAWS_PER_CHAIN).round().astype(int)
        scores.append([scorer.score(draw) for draw in usable[places]])
    return np.array(scores)


class Scorer:
    def __init__(self, sample: Sample) -> None:
        data, settings = sample.data, sample.settings
        target = Target.of(data, settings)
        self._draws, self._model = sample.draws, target.model(sample.short_weight)
        self._unit_root = data.expected_root / np.sqrt(data.n_obs - 1)
        self._n_obs = target.n_counted
        self._jointly = sample.draws.model_size.max() + data.n_variables <= _MOST_JOINT_PARAMETERS
        self._sizes = None
        if settings.model_error is not None:
            self._sizes = sample_sizes(target.root, target.n_counted, settings.model_error)

    def score(self, draw: int) -> float:
        model, implied = self._model, Implied.of(self._draws, draw)
        fit, n_obs = float(self._draws.log_likelihood[draw]), float(self._n_obs)
        if self._sizes is not None:
            by_size = self._sizes.log_weights + self._sizes.sizes * fit / n_obs
            fit, n_obs = np.logaddexp.reduce(by_size), self._sizes.sizes[by_size.argmax()]
        # The model's variances leave out what a variable shares with its partner.
        (partner, shared), units = implied.partners, np.asarray(model.pair_units)
        own = implied.variances - np.abs(shared) * units / units[partner]
        own = np.maximum(own, np.finfo(float).eps * implied.variances)

        laplace = Laplace(implied, units, self._unit_root, n_obs)
        parts = [*_of_rows(model, laplace, own), _of_pairs(model, laplace)]
        if model.correlated:
            parts.append(_of_correlations(model, laplace))
        volume = laplace.log_volume([part.directions for part in parts], self._jointly)
        masses = sum(part.log_mass for part in parts)
        return float(fit + _of_pattern(model, implied.loadings) + masses + volume)


def _of_pattern(model: Model, loadings: Floats) -> float:
    """The prior of the pattern, with its columns in any places and with any signs."""
    is_present = loadings != 0
    sizes, row_sizes = is_present.sum(axis=0), is_present.sum(axis=1)
    choices = np.log(2 * (model.max_factors - np.arange(len(sizes))))
    choices -= np.asarray(model.rank_prices)[: len(sizes)]
    lacking = np.maximum(3 - is_present[row_sizes == 1].sum(axis=0), 0)
    columns = np.asarray(model.log_column_priors)[sizes] - model.marker_price * lacking
    return float((columns + choices).sum() + model.cross_price * np.count_nonzero(row_sizes))


def _slab(model: Model, sizes: Floats, signals: Floats, n_obs: float) -> tuple[Floats, Floats]:
    """By column: the likeliest scale, and the log density of loadings in units of the errors."""
    if not model.slab_adapts:
        scale = 1 / (model.fraction * n_obs) if model.fraction else model.slab_mean
        penalty = 0 if model.fraction else signals / scale
        return np.full(len(sizes), scale), -(sizes * np.log(2 * np.pi * scale) + penalty) / 2
    shape, a, b = abs(model.slab_order), model.slab_a, model.slab_b + signals
    order = model.slab_order - sizes / 2
    scales = b / (np.sqrt(order**2 + a * b) - order)
    curvature = (a * scales + b / scales) / 2
    log_prior = shape * np.log(shape) - gammaln(shape) - model.slab_order * np.log(model.slab_mean)
    log_peak = log_prior + order * np.log(scales) - curvature - sizes / 2 * np.log(2 * np.pi)
    return scales, log_peak + np.log(2 * np.pi / curvature) / 2


def _of_rows(model: Model, laplace: Laplace, own: Floats) -> tuple[_Part, _Part]:
    """The loadings, present or not, and the logarithms of the variances `own`."""
    loadings = laplace.implied.loadings
    present, signals = loadings != 0, loadings**2 / own[:, None]
    sizes = present.sum(axis=0)
    scales, log_slab = _slab(model, sizes, signals.sum(axis=0), laplace.n_obs)
    widths, others = own[:, None] * scales, sizes - present

    each = laplace.loadings().with_prior(-loadings / widths, 1 / widths)
    log_odds = np.log((model.a0 + others) / (model.b0 + len(own) - 1 - others))
    log_odds -= model.loading_price + model.cross_price * (
        present.sum(axis=1, keepdims=True) > present
    )
    log_odds += (each.slope + each.curvature * loadings) ** 2 / each.curvature / 2
    log_odds -= np.log(each.curvature * widths) / 2
    # A factor's last three loadings are not optional.
    doubt = np.logaddexp(0, np.where(present, -log_odds, log_odds))[others >= 3].sum()

    shapes = model.variance_shape + present.sum(axis=1) / 2
    pulls = np.asarray(model.variance_scales) / own
    all_pulls = pulls + (signals / scales).sum(axis=1) / 2
    variances = laplace.log_variances(own).with_prior(all_pulls - shapes, all_pulls)
    return (
        _Part(log_slab.sum() + doubt, each.where(present)),
        _Part(-(shapes * np.log(own) + pulls).sum(), variances),
    )


def _of_pairs(model: Model, laplace: Laplace) -> _Part:
    """The logarithms of their strengths. Pairs that a draw lacks weigh about alike everywhere."""
    likelihood, n_variables = laplace.log_strengths(), model.n_variables
    pulls, earlier = model.pair_scale / laplace.strengths, np.arange(len(laplace.strengths))
    each = likelihood.with_prior(pulls - 1, pulls)
    unpaired = model.pair_rarity + n_variables * (n_variables - 1) / 2 - earlier - 1
    log_prior = np.log((1 + earlier) / unpaired * pulls / 2) - pulls
    without = -likelihood.slope - likelihood.curvature / 2
    doubt = np.logaddexp(0, without - log_prior - log_volumes(each))
    return _Part((log_prior + doubt).sum(), each)


def _of_correlations(model: Model, laplace: Laplace) -> _Part:
    implied, excess = laplace.implied, model.concentration - 1
    precision = implied.prior_precision
    below = np.tri(len(precision), k=-1, dtype=bool)
    bend = 2 * model.concentration * np.outer(precision.diagonal(), precision.diagonal())
    each = laplace.correlations().with_prior(2 * excess * precision, bend).where(below)
    # The constant of the LKJ density (Lewandowski, Kurowicka and Joe, 2009).
    rest = np.arange(1, len(precision))
    shapes = model.concentration + (rest - 1) / 2
    log_constant = (rest * ((2 * shapes - 1) * np.log(2) + betaln(shapes, shapes))).sum()
    return _Part(excess * implied.log_det_correlations - log_constant, each)
