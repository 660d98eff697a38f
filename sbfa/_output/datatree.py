"""The draws in the layout that ArviZ reads."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sbfa._model.draws import Draws
from sbfa._model.draws.sample import Sample
from sbfa._model.implied import common_variances
from sbfa._results.prediction import pointwise_log_likelihood
from sbfa._results.prediction.given import latent_work
from sbfa._support.checks import whole_number
from sbfa._support.optional import require
from sbfa._support.types import Floats

if TYPE_CHECKING:
    from xarray import DataTree

# ArviZ uses "variable" for a dimension of its own.
_VARIABLE, _ROW = "feature", "observation"
_MOST_LATENT_WORK = 2e7
"""Beyond this, the rows' probabilities under ordinal items are left out. Fewer draws have them."""


def to_datatree(sample: Sample, most_draws: int | None) -> "DataTree":
    xarray = require("xarray", "arviz")
    draws, data = _thinned(sample, most_draws), sample.data
    coords = {"chain": np.arange(sample.n_chains), "draw": np.arange(len(draws) // sample.n_chains)}

    def group(arrays: dict[str, np.ndarray], **last: np.ndarray) -> Any:
        shape = tuple(map(len, coords.values()))
        variables = {
            name: ([*coords, *last][: values.ndim + 1], values.reshape(*shape, *values.shape[1:]))
            for name, values in arrays.items()
        }
        return xarray.Dataset(variables, coords | last, attrs={"inference_library": "sbfa"})

    features = {_VARIABLE: _coordinate(data.variables)}
    groups = {"posterior": group(_quantities(draws), **features)}
    for name, values in draws.parameters.items():
        if values.shape[1] > 1:
            entries = {f"{name}_entry": np.arange(values.shape[1])}
            groups["posterior"][name] = group({name: values}, **entries)[name]
    statistics: dict[str, np.ndarray] = {"identified": draws.identified}
    if data.observations is None:
        statistics["total_log_likelihood"] = _total_log_likelihood(sample, draws)
    else:
        rows = {_ROW: _coordinate(data.observations.index)}
        observed = ([_ROW, _VARIABLE], data.observations.to_numpy(copy=True))
        groups["observed_data"] = xarray.Dataset({"y": observed}, rows | features)
        if not data.ordinal or len(draws) * latent_work(data, draws) < _MOST_LATENT_WORK:
            pointwise = pointwise_log_likelihood(data, draws)
            groups["log_likelihood"] = group({"y": pointwise}, **rows)
            statistics["total_log_likelihood"] = pointwise.sum(axis=1)
    groups["sample_stats"] = group(statistics)
    return xarray.DataTree.from_dict(groups)


def _total_log_likelihood(sample: Sample, draws: Draws) -> Floats:
    """What the rows' log likelihoods would add up to, in their own units, had they been kept."""
    data = sample.data
    n_cells = data.n_obs - np.isnan(data.incomplete).sum(axis=0)
    total = draws.log_likelihood - n_cells @ np.log(data.scale)
    if sample.settings.centring_costs_row and not len(data.incomplete):
        total -= (draws.log_det + data.n_variables * np.log(2 * np.pi)) / 2
    return total


def _thinned(sample: Sample, most: int | None) -> Draws:
    positions = np.arange(len(sample.draws)).reshape(sample.n_chains, -1)
    step = 1 if most is None else -(-positions.shape[1] // whole_number("draws", most, 1))
    return sample.draws.take(positions[:, ::step].ravel())


def _quantities(draws: Draws) -> dict[str, np.ndarray]:
    common = common_variances(draws)
    return {
        "n_factors": draws.n_columns,
        "model_size": draws.model_size,
        "log_det": draws.log_det,
        "signal": draws.signal,
        "variances": draws.variances,
        "communalities": common / (common + draws.variances),
        **({"n_pairs": draws.pairs.counts} if draws.pairs else {}),
        **draws.single_parameters,
    }


def _coordinate(labels: pd.Index) -> np.ndarray:
    """ArviZ selects by label and netCDF stores few types, so labels must be plain and distinct."""
    if not labels.is_unique:
        return np.arange(len(labels))
    if isinstance(labels.dtype, np.dtype) and labels.dtype.kind in "iufM":
        return labels.to_numpy(copy=True)
    names = np.array([str(label) for label in labels])
    return names if len(set(names)) == len(names) else np.arange(len(labels))
