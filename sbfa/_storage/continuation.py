"""Whether a checkpoint holds the run that was asked for, and where that run then stands."""

from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sbfa._data.prepared import PreparedData
from sbfa._sampling.chains import Stage
from sbfa._sampling.run import Run
from sbfa._sampling.stages.schedule import begin
from sbfa._sampling.target import Target
from sbfa._storage.migration import as_released
from sbfa._storage.scalars import decode_label, encode_label
from sbfa._support.errors import DataError, DataWarning, warn

# Another processor or BLAS reduces the same data with other rounding errors.
_ROUNDING = 1e-9


def continued(saved: Run, fresh: Run, path: Path) -> Run:
    """`saved`, set to end with the draws that `fresh`, a run not yet started, would end with."""
    if saved.plan.draws != fresh.plan.draws:
        saved = saved.resumes_from or saved
    has_old_defaults = fresh.settings != saved.settings in as_released(fresh.settings)
    if has_old_defaults:
        fresh = replace(fresh, settings=saved.settings)
        if fresh.settings.reasons and _had_no_lags(saved.data, fresh.data):
            fresh = replace(fresh, data=saved.data)
    _refuse(path, chain(_differences(saved, fresh), _length_differences(saved, fresh)))
    if has_old_defaults:
        warn(
            f"The checkpoint {path} is from an earlier release, and keeps that release's model. "
            "Give another path to fit today's.",
            DataWarning,
        )
    if saved.plan.draws != fresh.plan.draws:
        *stages, sampling = saved.stage, *saved.upcoming
        stage, *upcoming = *stages, replace(sampling, length=fresh.upcoming[-1].length)
        saved = replace(
            saved, plan=fresh.plan, stage=stage, upcoming=tuple(upcoming), finished=False
        )
    return _with_labels(saved, fresh.data)


def further(saved: Run, wanted: Run, path: Path) -> Run:
    """Whichever is further along of `saved` and `wanted`, an extension that has not yet started."""
    _refuse(path, _differences(saved, wanted))
    saved = saved.with_names(wanted.factor_names)
    is_unsettled = saved.stage.kind != "sample" or wanted.resumes_from is not None
    if saved.plan == wanted.plan and (wanted.plan.draws is None or is_unsettled):
        return _with_labels(max(wanted, saved, key=_progress), wanted.data)
    if _warmup(saved) != _warmup(wanted):
        _refuse(path, ["it had another warm-up"])
    if (ahead := max(each.position for each in saved.chains)) > wanted.stage.length:
        _refuse(path, [f"it already has {ahead} draws, more than {wanted.stage.length}"])
    best = max(wanted, saved, key=_progress)
    return _with_labels(
        replace(best, plan=wanted.plan, stage=wanted.stage, finished=False, resumes_from=None),
        wanted.data,
    )


def _had_no_lags(saved: PreparedData, asked: PreparedData) -> bool:
    """Whether these are the same rows, which `explore` once took as independent."""
    if saved.series or saved.observations is None or not asked.series:
        return False
    return np.array_equal(saved.observations, asked.series.table.dropna(how="all"), equal_nan=True)


def _refuse(path: Path, differences: Iterable[str]) -> None:
    if difference := next(iter(differences), None):
        raise DataError(
            f"The checkpoint {path} holds another run: {difference}. Give another path, delete the "
            "file to start afresh, or carry that run on with sbfa.resume(path)."
        )


def _differences(saved: Run, asked: Run) -> Iterator[str]:
    # Other scaling gives other numbers, and other data give other default settings.
    yield from _unequal(saved.settings, asked.settings, ["standardize"])
    yield from _data_differences(saved.data, asked.data)
    compared = [at.name for at in fields(saved.settings) if at.compare]
    yield from _unequal(saved.settings, asked.settings, compared)
    names = [at.name for at in fields(saved.plan) if at.name != "draws"]
    yield from _unequal(saved.plan, asked.plan, names)


def _unequal(saved: Any, asked: Any, names: list[str]) -> Iterator[str]:
    for name in names:
        if (had := getattr(saved, name)) != (wanted := getattr(asked, name)):
            yield f"it has {name}={had!r}, not {wanted!r}"


def _length_differences(saved: Run, fresh: Run) -> Iterator[str]:
    had, wanted = saved.plan.draws, fresh.plan.draws
    if had is not None and saved.stage.kind == "sample" and saved.stage.length != had:
        yield f"it was extended to {saved.stage.length} draws"
    elif had is None or wanted is None or wanted <= had:
        yield from _unequal(saved.plan, fresh.plan, ["draws"])
    else:
        start = begin(fresh.data, Target.of(fresh.data, fresh.settings), saved.plan)
        if _warmup_stages(start) != _warmup_stages(fresh):
            yield f"it has draws={had}, and draws={wanted} would have had a longer warm-up"


def _data_differences(saved: PreparedData, asked: PreparedData) -> Iterator[str]:
    orders = [data.series.order if data.series else 0 for data in (saved, asked)]
    if orders[0] != orders[1]:
        yield f"it has lags={orders[0]}, not {orders[1]}"
    sizes = [
        f"{data.n_obs} observations of {data.n_variables} variables" for data in (saved, asked)
    ]
    if sizes[0] != sizes[1]:
        yield f"its data have {sizes[0]}, not {sizes[1]}"
    elif renamed := _first_renamed(saved.variables, asked.variables):
        yield f"its data have the variable {renamed[0]!r} where these have {renamed[1]!r}"
    elif not _same_values(saved, asked):
        yield "its data have other values"
    else:
        yield from _kind_differences(saved, asked)


def _kind_differences(saved: PreparedData, asked: PreparedData) -> Iterator[str]:
    items = [each.ordinal and each.ordinal.items.tolist() for each in (saved, asked)]
    designs = [each.covariates.design if each.covariates else 0.0 for each in (saved, asked)]
    if (saved.tails is None) != (asked.tails is None):
        yield f"it has tails={'t' if saved.tails else 'normal'!r}"
    if items[0] != items[1]:
        yield "it has other ordinal variables"
    if saved.n_terms != asked.n_terms or not np.allclose(designs[0], designs[1]):
        yield "it has other covariates"


def _first_renamed(saved: pd.Index, asked: pd.Index) -> tuple[Any, Any] | None:
    for had, wanted in zip(saved, asked, strict=True):
        # A label is compared as a file would return it.
        as_saved = decode_label(encode_label(wanted, set()))
        if encode_label(had, set()) != encode_label(as_saved, set()):
            return had, wanted
    return None


def _same_values(saved: PreparedData, asked: PreparedData) -> bool:
    if saved.series and asked.series:
        return np.array_equal(saved.series.table, asked.series.table, equal_nan=True)
    if saved.observations is not None and asked.observations is not None:
        return np.array_equal(saved.observations, asked.observations, equal_nan=True)
    if saved.incomplete.shape != asked.incomplete.shape:
        return False
    # Roots are not unique, so compare what their cross-products do to a few directions.
    lengths = np.linalg.norm(asked.expected_root, axis=0)
    directions = np.random.default_rng(0).standard_normal((asked.n_variables, 4))
    deviations = lengths / np.sqrt(asked.n_obs)

    def measures(data: PreparedData) -> list[np.ndarray]:
        root, mean = data.root / lengths, data.mean / (asked.scale * deviations)
        scale, rows = data.scale / asked.scale, data.incomplete / deviations
        return [root.T @ (root @ directions), mean, scale, rows]

    return all(
        np.allclose(had, wanted, rtol=_ROUNDING, atol=_ROUNDING, equal_nan=True)
        for had, wanted in zip(measures(saved), measures(asked), strict=True)
    )


def _with_labels(run: Run, data: PreparedData) -> Run:
    """The file's numbers keep the draws exact, and the caller's labels are whole."""
    labelled = replace(run.data, variables=data.variables, observations=data.observations)
    if data.series and run.data.series and run.data.observations is not None:
        labels = data.observations.axes if data.observations is not None else ()
        innovations = pd.DataFrame(run.data.observations.to_numpy(), *labels)
        series = replace(run.data.series, table=data.series.table)
        labelled = replace(labelled, observations=innovations, series=series)
    return replace(run, data=labelled)


def _warmup_stages(run: Run) -> tuple[Stage, ...]:
    return (run.stage, *run.upcoming)[:-1]


def _warmup(run: Run) -> tuple[int, float, Stage]:
    return run.warmup, run.work, replace(run.stage, length=0)


def _progress(run: Run) -> tuple[int, int]:
    run = run.resumes_from or run
    return run.warmup, sum(each.position for each in run.chains)
