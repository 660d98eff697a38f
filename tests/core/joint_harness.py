"""The joint-distribution test that every move plugs into (after Geweke, 2004).

Parameters drawn from the prior are a posterior draw for data drawn from them. Valid steps keep
them one, so no function of the parameters and data changes its mean. Replicates are independent,
and so the standard errors hold however badly the steps mix.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
from monte_carlo import z_score
from plain_model import Parameters, Prior, draw_observations
from scipy.special import digamma, expit

import sbfa
from sbfa._core.shared.state import State
from sbfa._core.shared.step import Context
from sbfa._core.shared.stream import Stream
from sbfa._core.shared.sweep import Sweep
from sbfa._model.settings import Settings, Tuning
from sbfa._sampling.observations import Observations
from sbfa._sampling.sweeps import sweep_steps
from sbfa._sampling.target import Target


@dataclass(frozen=True)
class Case:
    steps: Callable = sweep_steps
    """From (context, settings) to a list of steps."""
    prior: Prior = field(default_factory=Prior)
    options: dict = field(default_factory=dict)
    """Fields of Settings, such as moves, boost and tuning."""
    n_obs: int = 12
    compressed: bool = True
    """Whether the steps get the complete rows' triangular root, or the rows themselves."""
    n_incomplete: int = 0
    missing_share: float = 0.4
    """Of the incomplete rows' cells. With all cells missing, each sweep draws new data."""
    observe: Callable = draw_observations
    """From (parameters, n_obs, rng) to rows."""
    n_counted: int | None = None
    """What the rows count as, where they only stand for a covariance matrix."""
    accepts_all: bool = True
    """Whether every move must be accepted at times. With many rows some never are."""
    reverses: tuple = ()
    """Pairs of moves that undo each other, and so are accepted equally often."""
    replicates: int = 1500
    snapshots: int = 10
    spacing: int = 4
    """Sweeps between snapshots."""
    prior_draws: int = 100_000


def settings_of(prior, **options):
    slab = sbfa.GaussianSlab(prior.slab_mean)
    if prior.slab_shape and prior.slab_shape > 0:
        slab = sbfa.HierarchicalSlab(prior.slab_shape, prior.slab_mean)
    elif prior.slab_shape:
        shape = -prior.slab_shape
        prices = (prior.factor_price, prior.first_price, prior.cross_price, prior.loading_price)
        slab = sbfa.AdaptiveSlab(
            shape, shape * prior.slab_mean, *prices * (not prior.poisson_count)
        )
    settings = Settings(
        max_factors=prior.max_factors,
        max_spurious=prior.max_spurious,
        slab=slab,
        sparsity=sbfa.SparsityPrior(a0=prior.a0, b0=prior.b0),
        variances=sbfa.InverseGammaPrior(prior.variance_shape, 1),
        leader_rule=prior.leader_rule,
        moves="default",
        boost="asis",
        standardize=False,
        tempering=False,
        tuning=Tuning(),
        pairs=prior.pairs,
        correlated=prior.correlated,
        n_factors=prior.max_factors if prior.known_count else None,
    )
    return replace(settings, **options)


def target_of(prior, observations, compressed=True, **options):
    """Where there are gaps, the complete rows stand in for all on a hot rung."""
    gaps = np.isnan(observations).any(axis=1)
    complete, source = observations[~gaps], None
    root = np.linalg.qr(complete, mode="r") if compressed and len(complete) else complete
    if gaps.any():
        values = np.vstack([root, observations[gaps]])
        source = Observations(values, values[:, :0], len(root), len(complete))
    return Target(
        settings=settings_of(prior, **options),
        variables=pd.RangeIndex(prior.n_variables),
        root=root,
        n_obs=len(observations),
        observations=source,
        variance_scales=prior.variance_scales,
        n_counted=len(complete),
        pair_units=prior.pair_units,
        pair_rarity=prior.pair_rarity,
    )


def context_of(prior, observations, seed, compressed=True, **options):
    target = target_of(prior, observations, compressed, **options)
    stream = Stream(np.random.SFC64(seed))
    return Context(target.model(prior.short_weight), target.first_rung(target.n_obs), stream)


def context_given_factors(prior, observations, factors, seed, fraction=0.0):
    """The factors are (observation, column). A fraction selects the fractional slab."""
    options = {"slab": sbfa.FractionalSlab(fraction)} if fraction else {}
    context = context_of(prior, observations, seed, compressed=False, **options)
    context.scratch.fix_factors(context.data, factors.T)
    return context


def views_of(state):
    """Its own memory, in the order of Parameters. `b"".join` of these is a snapshot."""
    return (
        state.loadings,
        state.variances,
        state.slab_scales,
        state.log_odds,
        state.factor_prior.correlations,
        state.partners,
        state.pair_loadings,
    )


def parameters_of(prior, snapshots, like):
    """From snapshots of states that are laid out `like` the given one."""
    views, k = map(np.asarray, views_of(like)), prior.max_factors
    records = np.frombuffer(b"".join(snapshots), [("", each.dtype, each.shape) for each in views])
    loadings, variances, scales, log_odds, correlations, *pairs = (
        records[name] for name in records.dtype.names
    )
    by_column = scales[:, :k], log_odds[:, :k], correlations[:, :k, :k]
    return Parameters(*map(np.array, (loadings[..., :k], variances, *by_column, *pairs)))


def parameter_functions(prior, parameters):
    """None depends on the columns' order. Sums of centred terms show a fault more clearly."""
    # In this order, sums over the short axes run across the draws.
    loadings, variances, scales, log_odds, correlations, partners, pair_loadings = map(
        np.asfortranarray, parameters
    )
    patterns = loadings != 0
    sizes, row_sizes = patterns.sum(axis=-2), patterns.sum(axis=-1)
    nonzero = sizes > 0
    squares = loadings**2 / (variances[..., None] * scales[..., None, :])
    excess = squares.sum(axis=-2) - sizes
    log_precisions = np.log(prior.variance_scales / variances) - digamma(prior.variance_shape)
    tau_excess = expit(log_odds + prior.cross_price + prior.loading_price) - (prior.a0 + sizes) / (
        prior.a0 + prior.b0 + prior.n_variables
    )
    by_column = {
        "columns": nonzero,
        "spurious columns": sizes == 1,
        "columns of two": sizes == 2,
        "columns of three": sizes == 3,
        "columns of four to six": (sizes >= 4) & (sizes <= 6),
        "model size": sizes,
        "squared column sizes": sizes**2,
        "squared loadings": excess,
        "squared spurious loadings": excess * (sizes == 1),
        "signs": np.sign(loadings).sum(axis=-2),
        "tau": tau_excess * nonzero,
        "tau by size": tau_excess * sizes,
    }
    for row in range(min(prior.n_variables, 8)):
        by_column[f"row {row} leads"] = patterns[..., row, :] & ~patterns[..., :row, :].any(axis=-2)
    if prior.slab_shape:
        shape = abs(prior.slab_shape)
        log_scales = np.sign(prior.slab_shape) * np.log(scales / prior.slab_mean)
        log_scales += np.log(shape) - digamma(shape)
        by_column |= {
            "slab scales": log_scales * nonzero,
            "spread of slab scales": log_scales**2 * nonzero,
            "slab scales by loadings": log_scales * excess,
        }
    by_row = {
        "variances": log_precisions,
        "spread of variances": log_precisions**2,
        "variances by loadings": log_precisions * row_sizes,
        "rows without loadings": row_sizes == 0,
        "rows with several loadings": row_sizes > 1,
        "communalities": np.log1p((loadings**2).sum(axis=-1) / variances),
    }
    if prior.correlated:
        off_diagonal = correlations - np.eye(prior.max_factors)
        alike = np.sign(np.einsum("...ij,...ik->...jk", loadings, loadings))
        by_column |= {
            "correlations": off_diagonal.sum(axis=-1),
            "squared correlations": (off_diagonal**2).sum(axis=-1),
            "squared correlations by size": (off_diagonal**2).sum(axis=-1) * sizes,
            "correlations by loadings": (off_diagonal * alike).sum(axis=-1),
            "collinearity": np.log(np.einsum("...jj->...j", np.linalg.inv(correlations))),
        }
    if prior.pairs:
        paired = partners >= 0
        log_strengths = 2 * np.log(np.where(paired, abs(pair_loadings) / prior.pair_units, 1))
        by_row |= {
            "paired rows": paired,
            "paired neighbours": partners == np.arange(prior.n_variables) + 1,
            "negative pairs": pair_loadings < 0,
            "strengths": log_strengths,
            "spread of strengths": log_strengths**2,
            "variances in pairs": log_precisions * paired,
            "loadings in pairs": row_sizes * paired,
            "squared loadings in pairs": (squares.sum(axis=-1) - row_sizes) * paired,
        }
    functions = {name: terms.sum(axis=-1) for name, terms in (by_column | by_row).items()}
    return functions | {
        "no columns": functions["columns"] == 0,
        "all columns": functions["columns"] == prior.max_factors,
        "first row's size": row_sizes[..., 0],
        "last row's size": row_sizes[..., -1],
        "last variance": log_precisions[..., -1],
    }


def joint_functions(parameters, observations):
    """Of the parameters and the observed cells. They catch a step that ignores the data."""
    filled = np.nan_to_num(observations)
    products = filled.swapaxes(-1, -2) @ filled
    covariance = parameters.covariance()
    misfit = (np.linalg.inv(covariance) * products).sum(axis=(-1, -2))
    variances, squares = (np.einsum("...ii->...i", each) for each in (covariance, products))
    # Of each two variables, once.
    first, second = np.triu_indices(filled.shape[-1], 1)
    units = np.sqrt(variances[..., first] * variances[..., second])
    correlations, standardised = (
        each[..., first, second] / units for each in (covariance, products)
    )
    signs = np.sign(parameters.errors()[..., first, second])
    return {
        "agreement of pairs": (signs * np.arcsinh(standardised)).sum(axis=-1),
        "misfit": np.log1p(misfit),
        "log likelihood": np.arcsinh(filled.shape[-2] * np.linalg.slogdet(covariance)[1] + misfit),
        "agreement of correlations": (correlations * standardised).sum(axis=-1),
        "misfit of variances": (np.log1p(squares / variances) ** 2).sum(axis=-1),
    }


@cache
def prior_moments(prior, count):
    """Each function's mean under the prior, and that mean's variance."""
    draws = prior.draw(count, np.random.default_rng(0))
    # Pieces of this size stay in the processor's cache.
    pieces = [
        parameter_functions(prior, draws.take(slice(at, at + 4000))) for at in range(0, count, 4000)
    ]
    functions = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    return {name: (values.mean(), values.var() / count) for name, values in functions.items()}


def sweeps_by_replicate(case, observations, seed):
    """Each replicate's context, and the sweeps from one of its snapshots to the next."""
    target = target_of(case.prior, observations[0], **case.options)
    target = replace(target, n_counted=case.n_counted or target.n_counted)
    model = target.model(case.prior.short_weight, two_loading_weight=case.prior.two_loading_weight)
    stream = Stream(np.random.SFC64(seed))
    incomplete, complete = np.split(observations, [case.n_incomplete], axis=1)
    roots = np.linalg.qr(complete, mode="r") if case.compressed and complete.size else complete

    def built(target):
        context = Context(model, target.first_rung(target.n_obs), stream)
        return context, Sweep(context, case.steps(context, target.settings), times=case.spacing)

    if target.observations:
        for values in np.hstack([roots, incomplete]):
            yield built(replace(target, observations=replace(target.observations, values=values)))
    elif target.settings.model_error:
        yield from (built(replace(target, root=root)) for root in roots)
    else:
        # Only the steps for gaps and model error copy the data. The others can serve again.
        context, sweeps = built(replace(target, root=roots[0]))
        values, sum_squares = np.asarray(context.data.values), np.asarray(context.data.sum_squares)
        for root, squares in zip(roots, (roots**2).sum(axis=1), strict=True):
            values[:, : len(root)], sum_squares[:] = root.T, squares
            yield context, sweeps


def run_replicates(case, starts, observations, seed):
    """The states by (replicate, snapshot), the moves that were never accepted, and by replicate
    how much more often each move of a pair was accepted than its reverse.
    """

    def surplus(sweeps):
        return [sweeps.tallies[move][0] - sweeps.tallies[back][0] for move, back in case.reverses]

    snapshots, unaccepted, before, after = [], None, [], []
    replicates = zip(starts.points(), sweeps_by_replicate(case, observations, seed), strict=True)
    for point, (context, sweeps) in replicates:
        state = State(context.model, *point)
        views = views_of(state)
        before.append(surplus(sweeps))
        for _ in range(case.snapshots):
            sweeps(state)
            snapshots.append(b"".join(views))
        after.append(surplus(sweeps))
        if unaccepted is None or unaccepted:
            idle = {move for move, (count, _) in sweeps.tallies.items() if not count}
            unaccepted = idle & (unaccepted or idle)
    states = parameters_of(case.prior, snapshots, state)
    states = Parameters(*(each.reshape(-1, case.snapshots, *each.shape[1:]) for each in states))
    return states, unaccepted, dict(zip(case.reverses, np.subtract(after, before).T, strict=True))


def run_sources(prior, target, steps, starts, sources, seed):
    """The states and further parameters after 25 sweeps, each start on its own observations."""
    model, stream = replace(target, observations=sources[0]).model(), Stream(np.random.SFC64(seed))
    snapshots, furthers = [], []
    for point, source in zip(starts.points(), sources, strict=True):
        data = replace(target, observations=source).first_rung(target.n_obs)
        context = Context(model, data, stream)
        state = State(
            model, *point, {name: each.ravel() for name, each in source.parameters.items()}
        )
        Sweep(context, steps(context, target.settings), times=25)(state)
        snapshots.append(b"".join(views_of(state)))
        furthers.append(state.arrays()[-1])
    return parameters_of(prior, snapshots, state), furthers


def z_scores(case, seed=1, multiple=1):
    """By function: how far the steps moved its mean, in standard errors."""
    rng, count = np.random.default_rng(seed), case.replicates * multiple
    starts = case.prior.draw(count, rng)
    observations = case.observe(starts, case.n_obs, rng)
    incomplete = observations[:, : case.n_incomplete]
    # Each row lacks at least one cell.
    chances = rng.random(incomplete.shape)
    incomplete[chances <= np.maximum(case.missing_share, chances.min(2, keepdims=True))] = np.nan
    states, unaccepted, surpluses = run_replicates(case, starts, observations, seed)
    assert case.prior.allows(states.loadings != 0).all(), "A step left the prior's support."
    assert not (unaccepted and case.accepts_all), f"Never accepted: {unaccepted}"

    scores = {
        pair: z_score(np.sum(each), np.square(each).sum()) for pair, each in surpluses.items()
    }
    before, after = (parameter_functions(case.prior, each) for each in (starts, states))
    assert not all(np.allclose(after[name][:, -1], before[name]) for name in before), "None moved."
    for name, (mean, variance) in prior_moments(case.prior, case.prior_draws * multiple).items():
        # The start is a control variate: a paired test where the function hardly moves, and a
        # comparison with independent prior draws where the start is forgotten.
        start, end = before[name] - mean, after[name].mean(axis=1) - mean
        slope = start @ end / (start @ start) if start.any() else 1
        rest = end - slope * start
        scores[name] = z_score(rest.mean(), rest.var() / count + (1 - slope) ** 2 * variance)
    if not np.isnan(observations).all():
        before = joint_functions(starts, observations)
        after = joint_functions(states.take(np.s_[:, ::-3]), observations[:, None])
        for name in before:
            change = after[name].mean(axis=1) - before[name]
            scores[name] = z_score(change.mean(), change.var() / count)
    return scores
