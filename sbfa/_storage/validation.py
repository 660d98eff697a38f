"""Check that the parts of a run that was read fit together: compiled code takes that on trust.

Reading has already checked each part's type, and that its numbers are finite.
"""

from dataclasses import replace

import numpy as np

from sbfa._core.shared.state import State
from sbfa._data.prepared import PreparedData
from sbfa._data.series.record import Series
from sbfa._model.draws import PER_DRAW, Draws
from sbfa._model.settings import resolve_max_factors
from sbfa._sampling.chains import ChainState, Point
from sbfa._sampling.run import Record, Run
from sbfa._sampling.target import Target
from sbfa._support.blas import single_threaded_blas

_LARGEST_COUNT = 2**62
_LARGEST_BONUS = 100


def validate(run: Run) -> None:
    """Raise ValueError, naming the first part that does not fit."""
    settings = run.settings
    if later := run.resumes_from:
        _require(
            not (run.finished or later.resumes_from) and later.settings == settings,
            "the place to go on from belongs to another run",
        )
        validate(replace(later, data=run.data))
    _validate_data(run.data)
    resolve_max_factors(
        settings.max_factors, run.data.n_variables, settings.leader_rule, settings.max_spurious
    )
    _require(len(settings.key) in (0, run.data.n_variables), "the key does not match the variables")
    _validate_schedule(run)
    for names in filter(None, [run.factor_names, run.factor_names and run.factor_names.broad]):
        shape = (run.data.n_variables, len(names.names))
        _require(names.loadings.shape == shape, "the factors' names do not fit")
        given = [name for name in names.names if name]
        _require(len(set(given)) == len(given), "a factor's name is repeated")
    with single_threaded_blas():
        model = Target.of(run.data, settings).model()
    for chain, record in zip(run.chains, run.records, strict=True):
        _validate_chain(chain, run)
        _validate_record(record, chain.position, run)
    for points in (each.points for each in (*run.chains, run.search) if each is not None):
        for point in points:
            _validate_point(point, run.data.n_variables)
            State(model, *point)  # refuses a pattern that the settings forbid


def _validate_data(data: PreparedData) -> None:
    width, rows = data.n_variables, (None, data.n_variables)
    _require_shapes(data, root=rows, incomplete=rows, expected_root=rows, observations=rows)
    _require_shapes(data, mean=(width,), scale=(width,), complete_ones=(None,))
    ones = data.root if data.complete_ones is None else data.complete_ones
    _require(
        2 <= data.n_obs < _LARGEST_COUNT and len(data.root) <= len(ones) <= data.n_complete,
        "the number of observations does not match the data",
    )
    _require_positive(data, "scale")
    _require(data.expected_root.any(axis=0).all(), "a variable does not vary")
    _require(not np.isinf(data.incomplete).any(), "the data are not finite")
    _require({len(data.texts), len(data.answers)} <= {0, width}, "a variable's words are missing")
    given = range(width + len(data.dropped))
    _require(all(at in given for at in data.dropped), "the dropped columns are out of range")
    _require(
        0 <= data.least_overlap <= 1
        and (not data.has_uneven_gaps or (len(data.incomplete) and data.n_obs > width)),
        "the overlap does not match the gaps",
    )
    if not data.is_plain:
        _validate_first_stage(data)
    if data.series:
        _validate_series(data.series, data)


def _validate_first_stage(data: PreparedData) -> None:
    rows = np.empty((0, 0)) if data.observations is None else data.observations.to_numpy()
    _require(
        len(rows) == data.n_obs and np.isnan(rows).any(axis=1).sum() == len(data.incomplete),
        "the rows do not match the data",
    )
    if ordinal := data.ordinal:
        items, starts = (len(ordinal.categories),), ordinal.starts
        _require_shapes(ordinal, items=items, reliabilities=items, thresholds=(starts[-1],))
        _require_positive(ordinal, "reliabilities")
        rising = np.r_[-1, ordinal.items, data.n_variables], *np.split(ordinal.thresholds, starts)
        _require(
            all((np.diff(each) > 0).all() for each in rising)
            and all(each.ndim == 1 and 1 < len(each) < 2**15 for each in ordinal.categories)
            and (ordinal.efficiency is None or 0 < ordinal.efficiency <= 1),
            "the ordinal items do not match the data",
        )
    if tails := data.tails:
        _require_shapes(tails, weights=(data.n_obs,))
        _require_positive(tails, "weights", "freedom", "error")
    if covariates := data.covariates:
        terms = data.n_terms
        _require_shapes(covariates, design=(data.n_obs, terms), effects=(terms, data.n_variables))
        _require_shapes(covariates, mean=(terms,), scale=(terms,), kept=(terms,))
        _require_shapes(covariates, columns=(len(covariates.levels),))
        _require_positive(covariates, "scale")


def _validate_series(series: Series, data: PreparedData) -> None:
    past, width, n_rows, terms = series.past, data.n_variables, len(series.table), 1 + data.n_terms
    _require_shapes(series, table=(n_rows, width), design=(n_rows, terms), scale=(width,))
    _require_shapes(series, effects=(terms, width), errors=(terms, width))
    _require_shapes(past, axes=(width, None), freedoms=(width,))
    regressors = past.reach, past.axes.shape[1] + 1
    _require_shapes(past, variances=regressors, coefficients=(width, *regressors))
    _require_positive(series, "scale")
    _require_positive(past, "variances")
    _require(0 < series.order <= min(past.reach, n_rows - data.n_obs), "the lags do not fit")


def _validate_schedule(run: Run) -> None:
    plan, stages = run.plan, (run.stage, *run.upcoming)
    _require(0 < plan.chains == len(run.chains) == len(run.records), "a chain is missing")
    _require(
        _counts(plan.warmup or 0, run.warmup, *(stage.length for stage in stages))
        and all(count is None or _counts(count - 1) for count in (plan.draws, plan.thin))
        and plan.seed >= 0
        and 0 <= run.work < np.inf,
        "a length is out of range",
    )
    sampling = [stage.kind == "sample" for stage in stages]
    _require(sampling[-1] and sum(sampling) == 1, "the stages do not end with sampling")
    for stage in stages:
        _require(
            stage.ladder
            and _counts(*stage.ladder)
            and (len(stage.ladder) == 1 or min(stage.ladder) > 0)
            and len(stage.bonuses) == len(stage.ladder)
            and stage.bonuses[0] == 0
            and all(0 <= bonus < _LARGEST_BONUS for bonus in stage.bonuses)
            and 0 < stage.short_weight < np.inf
            and (stage.doublet_weight is None or 0 < stage.doublet_weight < np.inf)
            and 0 <= stage.effort < np.inf,
            "a stage's ladder, weight or effort is out of range",
        )
    _require((run.search is None) == (run.stage.kind != "search"), "the search is out of place")
    if search := run.search:
        _require(
            search.scores.shape == (len(search.points),) == (plan.chains,)
            and 0 < search.gap < np.inf,
            "the search does not match the chains",
        )
    _require(not run.finished or run.has_draws, "it has finished without draws")


def _validate_chain(chain: ChainState, run: Run) -> None:
    n_rungs = len(run.stage.ladder)
    _require(
        len(chain.points) == len(chain.cooling) == n_rungs
        and chain.swap_chances.shape == (n_rungs - 1,),
        "a chain does not match the ladder",
    )
    _require(0 <= chain.position <= run.stage.length, "a chain is outside its stage")
    tallies = [count for counts in chain.moves.values() for count in counts]
    _require(_counts(chain.round_trips, *tallies), "a tally is out of range")
    _require(np.shape(chain.generator["state"]["state"]) == (4,), "a generator is not SFC64")
    chain.random_bits()  # numpy refuses a state of another kind


def _validate_point(point: Point, width: int) -> None:
    count = point.log_odds.size
    _require_shapes(point, loadings=(width, count), variances=(width,), correlations=(count, count))
    _require_shapes(point, slab_scales=(count,), log_odds=(count,))
    _require_positive(point, "variances", "slab_scales")
    _require((point.partners is None) == (point.pair_loadings is None), "a pair is incomplete")


def _validate_record(record: Record, position: int, run: Run) -> None:
    for draws in record.parts:
        _validate_draws(draws, run.data.n_variables, run.settings.max_factors)
    thin = run.thin_at(position)
    expected = position // thin if thin else 0
    _require(
        record.thin == ((thin or 1) if position else 1) and sum(map(len, record.parts)) == expected,
        "a chain's draws do not match its length",
    )


def _validate_draws(draws: Draws, width: int, max_factors: int) -> None:
    n_draws = draws.n_columns.size
    _require_shapes(draws, **dict.fromkeys(PER_DRAW, (n_draws,)) | {"variances": (n_draws, width)})
    _require_positive(draws, "variances")
    _require(
        ((draws.n_columns >= 0) & (draws.n_columns <= max_factors)).all()
        and draws.columns.shape == (draws.first_column[-1], width)
        and draws.column_sizes.all()
        and draws.columns.has_canonical_format,
        "the draws' loadings do not match their numbers of columns",
    )
    if draws.correlations is not None:
        _require_shapes(draws, correlations=(draws.n_correlations.sum(),))
        _require((abs(draws.correlations) < 1).all(), "a correlation is out of range")
    if pairs := draws.pairs:
        n_pairs = pairs.counts.sum()
        _require_shapes(pairs, counts=(n_draws,), covariances=(n_pairs,), members=(n_pairs, 2))
        in_range = (pairs.members >= 0) & (pairs.members < width)
        _require((pairs.counts >= 0).all() and in_range.all(), "the draws' pairs do not fit")
    for name, values in draws.parameters.items():
        _require(values.ndim == 2 and len(values) == n_draws, f"the draws' {name} do not fit")


def _counts(*values: int) -> bool:
    return all(0 <= value < _LARGEST_COUNT for value in values)


def _require_shapes(record: object, **shapes: tuple[int | None, ...]) -> None:
    """None stands for any length. A part that the record lacks passes."""
    for name, wanted in shapes.items():
        shape = getattr(getattr(record, name), "shape", wanted)
        fits = (length in (None, found) for length, found in zip(wanted, shape, strict=True))
        _require(len(shape) == len(wanted) and all(fits), f"the shape of {name!r} does not fit")


def _require_positive(record: object, *names: str) -> None:
    for name in names:
        values = getattr(record, name)
        _require(np.all((values > 0) & (values < np.inf)), f"{name!r} is not positive")


def _require(holds: object, problem: str) -> None:
    if not holds:
        raise ValueError(problem)
