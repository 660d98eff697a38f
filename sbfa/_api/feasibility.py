"""Which settings the data allow."""

from dataclasses import replace

import numpy as np

from sbfa._data import PreparedData
from sbfa._model.priors import FractionalSlab, Slab
from sbfa._model.settings import Settings
from sbfa._sampling.model_error import full_count, rmsea_of
from sbfa._sampling.run import can_temper
from sbfa._sampling.target import sample_variances
from sbfa._support.errors import DataError, DataWarning, warn

_MOST_POWERS_OF_TEN = 60


def feasible(data: PreparedData, settings: Settings) -> Settings:
    """Warn of what has to be left out, and raise for what cannot be."""
    settings = _with_possible_pairs(data, _with_possible_model_error(data, settings))
    _check_fit(data, settings)
    return settings


def can_spare_a_row(data: PreparedData, slab: Slab) -> bool:
    """Under the fractional slab, a full column has no scale unless the rows outnumber it."""
    return not isinstance(slab, FractionalSlab) or data.n_obs > data.n_variables + 1


def _with_possible_model_error(data: PreparedData, settings: Settings) -> Settings:
    """The data cannot count as fewer rows than they have variables."""
    if settings.model_error is None:
        return settings
    count, n_variables = full_count(data), data.n_variables
    if count <= n_variables:
        warn(
            f"Model error needs more observations than variables, but the data count as {count} "
            f"rows of {n_variables}. They are fitted with the exact model.",
            DataWarning,
        )
        return replace(settings, model_error=None)
    largest = float(rmsea_of(n_variables, count))
    if not isinstance(settings.model_error, str) and settings.model_error > largest:
        warn(
            f"model_error={settings.model_error:g} would make the data count as fewer rows than "
            f"their {n_variables} variables. It is lowered to {largest:.3f}.",
            DataWarning,
        )
    return settings


def _with_possible_pairs(data: PreparedData, settings: Settings) -> Settings:
    """The moves of pairs and of correlated factors multiply variances, which must not overflow."""
    powers = np.abs(np.log10(sample_variances(data))) / 2
    if powers.max() <= _MOST_POWERS_OF_TEN or not (settings.pairs or settings.correlated):
        return settings
    cause = (
        f"The standard deviation of {data.variables[int(powers.argmax())]!r} is outside "
        f"1e-{_MOST_POWERS_OF_TEN} to 1e{_MOST_POWERS_OF_TEN}, which is too extreme for"
    )
    if settings.correlated:
        raise DataError(f"{cause} correlated factors. Rescale it, or use standardize=True.")
    warn(f"{cause} pairs. The data are fitted without them.", DataWarning)
    return replace(settings, pairs=False)


def _check_fit(data: PreparedData, settings: Settings) -> None:
    count = data.n_obs - (1 + data.n_terms if data.covariates else 0)
    if isinstance(settings.slab, FractionalSlab) and data.n_variables >= count:
        beyond = " beyond those that the covariates take" if data.covariates else ""
        raise DataError(
            f"FractionalSlab needs more observations than variables, but there are {count} "
            f"observations of {data.n_variables}{beyond}. Use slab=sbfa.AdaptiveSlab()."
        )
    if isinstance(settings.slab, FractionalSlab) and (data.ordinal or data.tails):
        raise ValueError(
            "FractionalSlab is a share of the likelihood of normal rows, so it cannot have ordinal "
            "items or tails='t'. Use slab=sbfa.AdaptiveSlab()."
        )
    all_ordinal = data.ordinal and len(data.ordinal.items) == data.n_variables
    if all_ordinal and data.tails and settings.model_error is not None:
        raise ValueError(
            "Under model error, ordinal items enter through their polychoric correlations, which "
            "say nothing of the rows' tails, and all of these variables are ordinal. Use "
            "tails='normal' or model_error=None."
        )
    if settings.tempering is True and not can_temper(data, settings):
        raise ValueError(
            "tempering=True needs moves='default', a slab other than FractionalSlab, no model "
            "error, no ordinal items, and at least 20 rows. Use tempering='auto'."
        )
