"""Simulated instruments, and parts of real ones, whose broad factors are known."""

from typing import NamedTuple

import numpy as np
from scipy.stats import wishart

import sbfa

_MOST_VARIABLES = 70


class Structure(NamedTuple):
    loadings: np.ndarray
    correlations: np.ndarray
    key: np.ndarray
    """The broad factor that each variable was written for."""


class Instrument(NamedTuple):
    source: str
    """The kind of simulation, or the real set."""
    correlations: np.ndarray
    n_obs: int
    keys: list[np.ndarray]
    accepted: list[int]


def flat_scales(rng):
    """Scales without facets, whose correlations average anything from 0 to 0.7."""
    count = 1 + rng.geometric(0.35) if rng.random() < 0.92 else rng.integers(9, 25)
    sizes = _sizes(rng, count, rng.integers(3, 13))
    return _structure(rng, [[size] for size in sizes], _related(rng, count, rng.uniform(0, 0.7)))


def abilities(rng):
    """A general ability over groups of a few tests each."""
    count = rng.integers(3, 8)
    sizes = _sizes(rng, count, rng.integers(3, 7))
    related = _related(rng, count, rng.uniform(0.3, 0.8), spread=0.3)
    # A fit often cannot part the two closest groups, and then the count to find is one fewer.
    first, second = divmod(np.triu(related, 1).argmax(), count)
    if count > 3 and related[first, second] > 0.75 and rng.random() < 0.5:
        sizes[first] += sizes[second]
        rest = np.delete(np.arange(count), second)
        sizes, related = sizes[rest], related[np.ix_(rest, rest)]
    return _structure(rng, [[size] for size in sizes], related, acquiescence=0)


def facets(rng):
    """Domains that break into facets, the more so the longer they are. Some stay whole."""
    count, rate = rng.integers(2, 7), rng.uniform(0.03, 0.3)
    sizes = _sizes(rng, count, np.exp(rng.uniform(np.log(5), np.log(25))))
    parts = [_broken(rng, size, 1 + rng.poisson(rate * (size - 2))) for size in sizes]
    between = 0.6 * rng.beta(1.2, 2)
    within = between + (1 - between) * rng.uniform(0.35, 0.75)
    return _structure(
        rng, parts, _related(rng, count, between / within * 0.85, spread=0.25), within
    )


def one_scale(rng):
    """One scale, broken up by wording, skew or difficulty."""
    parts = _broken(rng, rng.integers(7, 31), 2 + rng.poisson(0.6))
    return _structure(rng, [parts], np.ones((1, 1)), rng.uniform(0.72, 0.92))


def short_scales(rng):
    """A short form, with two to four items a scale."""
    count = rng.integers(3, 9)
    sizes = np.full(count, 2) if rng.random() < 0.3 else rng.integers(2, 5, count)
    return _simple(rng, sizes, _related(rng, count, rng.uniform(0.1, 0.6)), least=0.6)


def single_factor(rng):
    size = int(np.exp(rng.uniform(np.log(4), np.log(40))))
    return _simple(rng, [size], np.ones((1, 1)), least=rng.uniform(0.3, 0.7))


def clean_scales(rng):
    """A textbook's model, often with scales of very unequal length."""
    count, correlation = 1 + rng.geometric(0.3), rng.uniform(0, 0.72)
    lopsided = np.exp(rng.uniform(np.log(3), np.log(20), count)).astype(int)
    sizes = lopsided if rng.random() < 0.5 else _sizes(rng, count, rng.integers(3, 11))
    related = correlation + (1 - correlation) * np.eye(count)
    loadings, _, key = _simple(rng, sizes, related, least=rng.uniform(0.5, 0.7))
    crosses = rng.random(loadings.shape) < rng.choice([0, 0.3]) / count
    loadings += crosses * (loadings == 0) * rng.uniform(0.1, 0.3, loadings.shape)
    return Structure(_bounded(loadings, related), related, key)


def clean_facets(rng):
    """A textbook's second-order model."""
    parts = rng.integers(2, 4, rng.integers(2, 5))
    parts[1:] -= rng.random(len(parts) - 1) < 0.3
    domain, between = np.repeat(np.arange(len(parts)), parts), rng.uniform(0, 0.35)
    within = between + (1 - between) * rng.uniform(0.45, 0.75)
    related = np.where(domain[:, None] == domain, within, between)
    np.fill_diagonal(related, 1)
    sizes = np.round(_sizes(rng, len(domain), rng.integers(3, 7)) * parts.max() / parts[domain])
    loadings, _, facet = _simple(rng, sizes.astype(int), related, least=rng.uniform(0.55, 0.7))
    return Structure(loadings, related, domain[facet])


def dense_loadings(rng):
    """Uncorrelated factors, on half of which each variable loads."""
    count = int(rng.integers(2, 11))
    size, seed = int(count * rng.uniform(4, 7)), int(rng.integers(10**9))
    loadings = sbfa.simulate(1, size, count, seed=seed).loadings.to_numpy()
    loadings = loadings / np.sqrt(1 + (loadings**2).sum(axis=1, keepdims=True))
    return Structure(loadings, np.eye(count), np.abs(loadings).argmax(axis=1))


# With how often each is drawn.
INEXACT = {
    flat_scales: 0.17,
    abilities: 0.1,
    facets: 0.22,
    one_scale: 0.06,
    short_scales: 0.07,
    single_factor: 0.06,
}
EXACT = {clean_scales: 0.2, clean_facets: 0.06, dense_loadings: 0.06}


def simulated(seed):
    rng, kinds = np.random.default_rng([seed, 0]), INEXACT | EXACT
    kind = rng.choice(list(kinds), p=list(kinds.values()))
    while len((structure := kind(rng)).key) > _MOST_VARIABLES:
        pass
    loadings, correlations, key = structure
    common = loadings @ correlations @ loadings.T
    deviations = np.sqrt(np.maximum(1 - np.diag(common), 0.08))
    errors = np.eye(len(key)) if kind in EXACT else _misfit(rng, key)
    n_obs = _n_rows(rng, max(120, 3 * len(key)), 4000)
    sample = sampled(common + errors * np.outer(deviations, deviations), n_obs, rng)
    count = len(correlations) if kind is dense_loadings else key.max() + 1
    return Instrument(kind.__name__.replace("_", " "), sample, n_obs, [key], [int(count)])


def part_of(whole, seed):
    """Some scales of a real set, often without some of their items, and with fewer rows."""
    rng, kept = np.random.default_rng([seed, 1]), []
    keys = [key for key in whole.keys if key.any()] or whole.keys
    while not 5 <= len(kept) <= _MOST_VARIABLES:
        key = keys[rng.integers(len(keys))]
        count = key.max() + 1
        taken = count if rng.random() < 0.35 and count < 10 else rng.integers(1, min(count, 10) + 1)
        share, kept = 1 if rng.random() < 0.5 else rng.uniform(0.5, 1), []
        for scale in rng.choice(count, taken, replace=False):
            items = rng.permutation(np.flatnonzero(key == scale))
            kept += list(items[: max(round(share * len(items)), 3)])
    keys = [np.unique(key[kept], return_inverse=True)[1] for key in whole.keys]
    accepted = {int(key.max()) + 1 for key in keys}
    accepted |= set(whole.accepted if len(kept) == len(whole.correlations) else ())
    correlations, n_obs = whole.correlations[np.ix_(kept, kept)], whole.n_obs
    if n_obs > 400 and rng.random() < 0.6:
        fewer = _n_rows(rng, max(200, 3 * len(kept)), min(n_obs, 5000))
        correlations, n_obs = sampled(correlations, fewer, rng), int(1 / (1 / n_obs + 1 / fewer))
    return Instrument(whole.source, correlations, n_obs, keys, sorted(accepted))


def sampled(covariance, n_obs, rng):
    """The correlations of so many normal rows."""
    products = wishart.rvs(n_obs - 1, covariance, random_state=rng)
    return products / np.sqrt(np.outer(np.diag(products), np.diag(products)))


def _n_rows(rng, least, most):
    return int(np.exp(rng.uniform(np.log(least), np.log(most))))


def _misfit(rng, key):
    """The errors' covariance: 50 minor factors (Tucker, Koopman and Linn, 1969), and some pairs."""
    minor = rng.standard_normal((len(key), 50)) * rng.uniform(0.9, 0.98) ** np.arange(50)
    minor /= np.linalg.norm(minor, axis=1, keepdims=True)
    share, is_free = rng.uniform(0, 0.2), np.ones(len(key), dtype=bool)
    errors = share * minor @ minor.T + (1 - share) * np.eye(len(key))
    for first in rng.permutation(len(key))[: rng.poisson(len(key) / 15)]:
        partners = is_free & ((key == key[first]) | (rng.random() < 0.2))
        partners[first] = False
        if is_free[first] and partners.any():
            pair = [first, rng.choice(np.flatnonzero(partners))]
            errors[pair, pair[::-1]] += rng.uniform(0.1, 0.45)
            is_free[pair] = False
    return errors


def _simple(rng, sizes, correlations, least):
    key = np.repeat(np.arange(len(sizes)), sizes)
    main = rng.uniform(least, least + rng.uniform(0, 0.25), (len(key), 1))
    return Structure(np.eye(len(sizes))[key] * main, correlations, key)


def _bounded(loadings, correlations):
    common = np.einsum("ia,ab,ib->i", loadings, correlations, loadings)
    return loadings / np.sqrt(np.maximum(common / 0.9, 1))[:, None]


def _sizes(rng, count, typical):
    """Half of all instruments have scales of one length."""
    spread = 0 if rng.random() < 0.5 else rng.uniform(0.1, 0.7)
    return np.maximum(np.round(typical * np.exp(spread * rng.standard_normal(count))), 3).astype(
        int
    )


def _broken(rng, size, count):
    count, evenness = min(count, (size + 1) // 3), rng.choice([1.5, 20])
    least = 3 if 3 * count <= size and rng.random() < 0.6 else 2
    return list(
        least + rng.multinomial(size - least * count, rng.dirichlet(np.full(count, evenness)))
    )


def _chance_correlations(rng, count, deviation):
    vectors = rng.standard_normal((count, max(round(deviation**-2), count + 3)))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors @ vectors.T


def _shares(rng, count, mean, spread):
    """Loadings whose products average about `mean`."""
    centre = np.arctanh(np.sqrt(min(mean, 0.9)))
    return np.tanh(centre + rng.uniform(0.3, 1.3) * spread * rng.standard_normal(count))


def _related(rng, count, mean, spread=0.2):
    general = _shares(rng, count, mean, spread)
    rest = np.sqrt(1 - general**2)
    chance = _chance_correlations(rng, count, rng.uniform(0.08, 0.28))
    return np.outer(general, general) + np.outer(rest, rest) * chance


def _structure(rng, parts, related, within=1.0, acquiescence=0.25):
    domain = np.repeat(np.arange(len(parts)), [len(each) for each in parts])
    factor = np.repeat(np.arange(len(domain)), np.concatenate(parts))
    correlations = _facet_correlations(rng, domain, related, within)
    loadings = _loadings(rng, _strayed(rng, factor, correlations), domain)
    if rng.random() < acquiescence:
        style = rng.normal(0, 0.25, len(factor))
        loadings = np.column_stack([loadings, style * (np.abs(style) > 0.15)])
        correlations = np.pad(correlations, (0, 1))
        correlations[-1, -1] = 1
    loadings = loadings * rng.choice([-1, 1], (len(factor), 1))
    return Structure(_bounded(loadings, correlations), correlations, domain[factor])


def _facet_correlations(rng, domain, related, within):
    is_facet = np.bincount(domain)[domain] > 1
    shares = np.where(is_facet, _shares(rng, len(domain), within, 0.17), 1)
    # Facets lean towards other domains too.
    leaning = rng.uniform(0.03, 0.25) * rng.standard_normal((len(domain), len(related)))
    upper = np.eye(len(related))[domain] + leaning * is_facet[:, None]
    upper *= (shares / np.sqrt(np.einsum("ia,ab,ib->i", upper, related, upper)))[:, None]
    rest = np.sqrt(1 - shares**2)
    chance = _chance_correlations(rng, len(domain), rng.uniform(0.08, 0.22))
    return upper @ related @ upper.T + np.outer(rest, rest) * chance


def _strayed(rng, factor, correlations):
    """Some variables measure a related factor, and not the one they were written for."""
    factor, pull = factor.copy(), correlations**2 + 0.01
    for variable in np.flatnonzero(rng.random(len(factor)) < rng.uniform(0, 0.15)):
        own = factor[variable]
        if (factor == own).sum() > 3:
            chances = np.where(np.arange(len(pull)) == own, 0, pull[own])
            factor[variable] = rng.choice(len(pull), p=chances / chances.sum())
    return factor


def _loadings(rng, factor, domain):
    """Cross-loadings are commoner on the facets of a variable's own domain."""
    is_main = factor[:, None] == np.arange(len(domain))
    is_near = (domain[factor][:, None] == domain) & ~is_main
    near = rng.uniform(0, 0.5) / np.maximum(is_near.sum(axis=1, keepdims=True), 1)
    far = rng.uniform(0, 0.5) / max(len(domain) - 1, 2)
    crosses = rng.random(is_main.shape) < np.where(is_near, near, far)
    signs = np.where(rng.random(is_main.shape) < np.where(is_near, 0.85, 0.6), 1, -1)
    others = crosses * signs * rng.uniform(0.12, 0.4, is_main.shape) * ~is_main
    main = rng.uniform(0.45, 0.85, len(factor)) - 0.4 * np.maximum(others.sum(axis=1), 0)
    return others + is_main * main[:, None]
