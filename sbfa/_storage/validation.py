"""Check that the parts of a run that was read fit together: compiled code takes that on trust."""

from dataclasses import replace

import numpy as np

from sbfa._core.shared.state import State
from sbfa._data.prepared import PreparedData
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
    _validate_kinds(run.data)
    _validate_series(run.data)
    resolve_max_factors(
        settings.max_factors, run.data.n_variables, settings.leader_rule, settings.max_spurious
    )
    _require(len(settings.key) in (0, run.data.n_variables), "the key does not match the variables")
    _validate_schedule(run)
    for names in filter(None, [run.factor_names, run.factor_names and run.factor_names.broad]):
        given = [name for name in names.names if name]
        _require(
            names.loadings.shape == (run.data.n_variables, len(names.names))
            and _finite(names.loadings)
            and len(set(given)) == len(given),
            "the factors' names do not fit",
        )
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
    width = data.n_variables
    for rows in (data.root, data.incomplete, data.expected_root):
        _require(rows.shape[1:] == (width,), "the data do not match the variables")
    _require(data.mean.shape == data.scale.shape == (width,), "the scales do not match the data")
    _require(
        2 <= data.n_obs < _LARGEST_COUNT and len(data.root) <= data.n_complete,
        "the number of observations does not match the data",
    )
    _require(
        _finite(data.mean, data.root, data.expected_root)
        and _positive(data.scale)
        and data.expected_root.any(axis=0).all()
        and not np.isinf(data.incomplete).any(),
        "the data are not finite and varying",
    )
    if data.observations is not None:
        _require(data.observations.shape[1] == width, "the rows do not match the variables")
    _require({len(data.texts), len(data.answers)} <= {0, width}, "a variable's words are missing")
    given = range(width + len(data.dropped))
    _require(all(at in given for at in data.dropped), "the dropped columns are out of range")


def _validate_kinds(data: PreparedData) -> None:
    if (ones := data.complete_ones) is not None:
        _require(
            ones.ndim == 1 and len(data.root) <= len(ones) <= data.n_complete and _finite(ones),
            "the complete rows do not match their root",
        )
    _require(
        0 <= data.least_overlap <= 1
        and (not data.has_uneven_gaps or (len(data.incomplete) and data.n_obs > data.n_variables)),
        "the overlap does not match the gaps",
    )
    if data.is_plain:
        return
    rows = np.empty((0, 0)) if data.observations is None else data.observations.to_numpy()
    _require(
        len(rows) == data.n_obs and np.isnan(rows).any(axis=1).sum() == len(data.incomplete),
        "the rows do not match the data",
    )
    if ordinal := data.ordinal:
        items = ordinal.items
        _require(
            items.shape == ordinal.reliabilities.shape == (len(ordinal.categories),)
            and (np.diff(np.r_[-1, items, data.n_variables]) > 0).all()
            and all(each.ndim == 1 and 1 < len(each) < 2**15 for each in ordinal.categories)
            and ordinal.thresholds.shape == (ordinal.starts[-1],)
            and _positive(*map(np.diff, np.split(ordinal.thresholds, ordinal.starts[1:-1])))
            and _finite(ordinal.thresholds, *ordinal.categories)
            and _positive(ordinal.reliabilities)
            and (ordinal.efficiency is None or 0 < ordinal.efficiency <= 1),
            "the ordinal items do not match the data",
        )
    if tails := data.tails:
        _require(
            tails.weights.shape == (data.n_obs,)
            and _positive(tails.weights, np.array([tails.freedom, tails.error])),
            "the rows' weights do not match the data",
        )
    if covariates := data.covariates:
        _require(
            covariates.design.shape == (data.n_obs, data.n_terms)
            and covariates.effects.shape == (data.n_terms, data.n_variables)
            and covariates.mean.shape == covariates.scale.shape == covariates.kept.shape
            and len(covariates.kept) == data.n_terms
            and len(covariates.levels) == len(covariates.columns)
            and _finite(covariates.design, covariates.effects, covariates.mean)
            and _positive(covariates.scale),
            "the covariates do not match the data",
        )


def _validate_series(data: PreparedData) -> None:
    if not (series := data.series):
        return
    past, width, n_rows = series.past, data.n_variables, len(series.table)
    _require(
        series.table.shape[1] == width
        and series.design.shape == (n_rows, 1 + data.n_terms)
        and series.effects.shape == series.errors.shape == (1 + data.n_terms, width)
        and series.scale.shape == past.freedoms.shape == past.axes.shape[:1] == (width,)
        and past.axes.ndim == past.variances.ndim == 2
        and past.coefficients.shape == (width, *past.variances.shape)
        and past.variances.shape[1] == past.axes.shape[1] + 1
        and 0 < series.order <= min(past.reach, n_rows - data.n_obs)
        and _finite(series.design, series.effects, series.errors, past.axes, past.coefficients)
        and _positive(series.scale, past.variances),
        "the series do not match the data",
    )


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
            and _finite(search.scores)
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
    _require(
        _counts(chain.round_trips, *tallies) and _finite(chain.swap_chances),
        "a tally is out of range",
    )
    _require(np.shape(chain.generator["state"]["state"]) == (4,), "a generator is not SFC64")
    chain.random_bits()  # numpy refuses a state of another kind


def _validate_point(point: Point, width: int) -> None:
    n_columns = point.log_odds.size
    _require(
        point.loadings.shape == (width, n_columns)
        and point.variances.shape == (width,)
        and point.slab_scales.shape == point.log_odds.shape == (n_columns,),
        "a chain's state does not match the variables",
    )
    _require(
        _finite(point.loadings, point.log_odds) and _positive(point.variances, point.slab_scales),
        "a chain's state is not finite, or has a variance that is not positive",
    )
    _require(
        (point.correlations is None or point.correlations.shape == (n_columns, n_columns))
        and (point.partners is None) == (point.pair_loadings is None)
        and (point.pair_loadings is None or _finite(point.pair_loadings))
        and _finite(*(point.parameters or {}).values()),
        "a chain's correlations, pairs or further parameters do not fit",
    )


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
    for name in PER_DRAW:
        shape = (n_draws, width) if name == "variances" else (n_draws,)
        values = getattr(draws, name)
        _require(values.shape == shape and _finite(values), f"the draws' {name} do not fit")
    _require(
        ((draws.n_columns >= 0) & (draws.n_columns <= max_factors)).all()
        and draws.columns.shape == (draws.first_column[-1], width)
        and draws.column_sizes.all()
        and draws.columns.has_canonical_format,
        "the draws' loadings do not match their numbers of columns",
    )
    _require(_finite(draws.columns.data) and _positive(draws.variances), "a draw is not finite")
    if (correlations := draws.correlations) is not None:
        _require(
            correlations.shape == (draws.n_correlations.sum(),) and (abs(correlations) < 1).all(),
            "the draws' correlations do not fit",
        )
    if pairs := draws.pairs:
        _require(
            pairs.counts.shape == (n_draws,)
            and (pairs.counts >= 0).all()
            and pairs.covariances.shape == (pairs.counts.sum(),)
            and pairs.members.shape == (len(pairs.covariances), 2)
            and ((pairs.members >= 0) & (pairs.members < width)).all()
            and _finite(pairs.covariances),
            "the draws' pairs do not fit",
        )
    for name, values in draws.parameters.items():
        _require(
            values.ndim == 2 and len(values) == n_draws and _finite(values),
            f"the draws' {name} do not fit",
        )


def _counts(*values: int) -> bool:
    return all(0 <= value < _LARGEST_COUNT for value in values)


def _finite(*arrays: np.ndarray) -> bool:
    return all(np.isfinite(values).all() for values in arrays)


def _positive(*arrays: np.ndarray) -> bool:
    return _finite(*arrays) and all((values > 0).all() for values in arrays)


def _require(holds: object, problem: str) -> None:
    if not holds:
        raise ValueError(problem)
