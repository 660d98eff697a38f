"""The unknown cells of a vector autoregression, given all others: gaps, or the factors' paths."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from sbfa._core.observations.lag_band import precision_band
from sbfa._results.prediction.averaging import mean_and_sd
from sbfa._support.memory import require_memory
from sbfa._support.types import Flags, Floats

_SAMPLES_FOR_DEVIATIONS = 1000


@dataclass(frozen=True, eq=False)
class Normal:
    mean: Floats
    factor: Floats
    """Of the precision, as LAPACK keeps a lower band."""

    def noise(self, count: int, rng: np.random.Generator) -> Floats:
        """(draw, cell), about the mean."""
        normals = rng.standard_normal((count, len(self.mean)))
        return linalg.lapack.dtbtrs(self.factor, normals.T, uplo="L", trans="T")[0].T


class Unknown:
    """Which cells are unknown, in rows by time that have weights. There must be one."""

    def __init__(self, flags: Flags, weights: Floats, reach: int) -> None:
        self.flags, self.weights = flags, weights
        self.columns = np.flatnonzero(flags.any(axis=0))
        self._times, self._places = np.array(np.nonzero(flags[:, self.columns]), dtype=np.int64)
        last = np.searchsorted(self._times, self._times + reach, side="right") - 1
        self._bandwidth = int((last - np.arange(len(last))).max())
        n_terms = (reach + 1) * len(self.columns)
        require_memory(
            8 * (2 * len(last) * self._bandwidth + n_terms**2),
            "Conditioning on these series",
            "Pass fewer rows as data, or fit fewer lags or series.",
        )
        self.work = len(last) * (self._bandwidth + 30.0) ** 2 + n_terms**2 * flags.shape[1]
        """About the multiplications of one call of `given`."""

    def given(self, filters: Floats, weighted: Floats, residuals: Floats) -> Normal:
        """`residuals` have zeros for the unknown cells, and `filters` what each adds to them.

        Those are (lag from 0, one of `columns`, residual). `weighted` is they times the precision
        of a row's residuals.
        """
        products = np.tensordot(filters, weighted, (2, 2))
        band = precision_band(products, self._times, self._places, self.weights, self._bandwidth)
        factor = linalg.cholesky_banded(band.T, overwrite_ab=True, lower=True, check_finite=False)
        pulls, scaled = np.zeros((len(residuals), len(self.columns))), residuals.T * self.weights
        for lag, own in enumerate(weighted[: len(residuals)]):
            pulls[: len(residuals) - lag] -= (own @ scaled[:, lag:]).T
        pulls = pulls[self._times, self._places]
        return Normal(linalg.cho_solve_banded((factor, True), pulls, check_finite=False), factor)

    def moments(self, normals: Iterable[Normal], count: int) -> tuple[Floats, Floats]:
        """By time and column, the means and deviations of an equal mixture of `count` normals."""
        rng, (sums, squares) = np.random.default_rng(0), np.zeros((2, *self.flags.shape))
        for normal in normals:
            noise = normal.noise(-(-_SAMPLES_FOR_DEVIATIONS // count), rng)
            sums[self.flags] += normal.mean
            squares[self.flags] += normal.mean**2 + (noise**2).mean(axis=0)
        return mean_and_sd(sums, squares, count)
