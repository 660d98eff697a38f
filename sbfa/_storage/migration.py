"""Bring a run from an older file up to date, where a default for each new field is not enough."""

from collections.abc import Callable
from dataclasses import replace
from math import isclose

import numpy as np

from sbfa._core.shared.state import State
from sbfa._core.shared.step import Context
from sbfa._core.shared.stream import Stream
from sbfa._model.draws import Draws
from sbfa._model.priors import AdaptiveSlab, HierarchicalSlab, SparsityPrior, usual_sparsity
from sbfa._model.settings import Settings
from sbfa._sampling.chains import Stage
from sbfa._sampling.run import Run
from sbfa._sampling.target import Target

_PRICE = 1.25
"""The default of `AdaptiveSlab` in the release that wrote format 2."""


def migrated(run: Run, file_format: int) -> Run:
    """Of a run that has been validated."""
    if file_format == 1:
        settings = replace(run.settings, sparsity=_released_sparsity(run.settings))
        run = _count_gaps(replace(run, settings=settings))
    return run


def from_first_pickle(run: Run) -> Run:
    """It is as in a file of format 1, but unpickling does not call a field's factory."""
    return migrated(_with_each_part(run, lambda draws: replace(draws, parameters={})), 1)


def as_released(settings: Settings) -> list[Settings]:
    """What the arguments behind these settings may have meant in earlier releases."""
    second = [replace(settings, until="narrow")]
    if isinstance(slab := settings.slab, AdaptiveSlab) and slab.price is None:
        is_usual = settings.sparsity == usual_sparsity(slab)
        sparsity = SparsityPrior() if is_usual else settings.sparsity
        second = [replace(second[0], slab=replace(slab, price=_PRICE), sparsity=sparsity)]
    if settings.reasons and settings.correlated:
        # `explore` used to make two other choices for some tables.
        second += [
            replace(second[0], correlated=False),
            replace(second[0], slab=AdaptiveSlab(price=_PRICE, cross_price=0)),
        ]
    return [*second, _as_first_released(second[0])]


def _as_first_released(settings: Settings) -> Settings:
    if settings.correlated:
        return settings  # it had no such model
    return replace(
        settings,
        slab=HierarchicalSlab() if settings.slab == AdaptiveSlab(price=_PRICE) else settings.slab,
        sparsity=_released_sparsity(settings),
        leader_rule="distinct" if settings.leader_rule == "any-order" else settings.leader_rule,
        pairs=False,
        centring_costs_row=False,
    )


def _released_sparsity(settings: Settings) -> SparsityPrior:
    """Near max_factors, `loadings_per_row` used to give another a0."""
    prior, most = settings.sparsity, settings.max_factors
    if (expected := prior.loadings_per_row) is None:
        return prior
    a0 = prior.b0 if expected >= most else prior.b0 * expected / (most - expected)
    return prior if isclose(a0, prior._a0(most)) else SparsityPrior(a0=a0, b0=prior.b0)


def _count_gaps(run: Run) -> Run:
    """Rungs and the recorded likelihood used to count the complete rows alone."""
    data = run.data
    if not len(data.incomplete):
        return run

    def recounted(stage: Stage) -> Stage:
        shares = [rung / data.n_complete if data.n_complete else 1 for rung in stage.ladder]
        return replace(stage, ladder=tuple(round(share * data.n_obs) for share in shares))

    target = Target.of(data, run.settings)
    context = Context(target.model(), target.data(data.n_obs), Stream(np.random.SFC64(0)))
    likelihood = target.first_rung(data.n_obs).source.likelihood(context)

    def remeasured(draws: Draws) -> Draws:
        measured = np.empty(len(draws))
        for draw, variances in enumerate(draws.variances):
            unused = np.ones(draws.n_columns[draw])  # the slab's scales and the odds of a loading
            likelihood(State(context.model, draws.loadings(draw), variances, unused, unused))
            measured[draw] = likelihood.log_likelihood
        return replace(draws, log_likelihood=measured)

    run = replace(run, stage=recounted(run.stage), upcoming=tuple(map(recounted, run.upcoming)))
    return _with_each_part(run, remeasured)


def _with_each_part(run: Run, change: Callable[[Draws], Draws]) -> Run:
    records = (replace(record, parts=tuple(map(change, record.parts))) for record in run.records)
    return replace(run, records=tuple(records))
