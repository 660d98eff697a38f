"""How much rows depend on those before them, and how far back."""

import numpy as np

from sbfa._data.rows import standardised
from sbfa._support.types import Floats

MOST_LAGS_FOUND = 4
ROWS_PER_LAG = 10
_FAR = 6.0
"""In deviations. A value beyond it counts as that much in what the series have in common."""


def bounded(values: Floats) -> Floats:
    """Of standardised values. One wild cell must not move the predictions of all series."""
    return np.clip(values, -_FAR, _FAR)


def components(values: Floats) -> tuple[Floats, Floats, int]:
    """The principal axes, their variances, and how many of them stand out from noise."""
    n_rows, n_series = values.shape
    _, roots, axes = np.linalg.svd(values / np.sqrt(n_rows), full_matrices=False)
    edge = (values**2).mean() * (1 + np.sqrt(n_series / n_rows)) ** 2
    return axes.T, roots**2, max(int((roots**2 > edge).sum()), 1)


def strength(values: Floats) -> float:
    """The mean squared autocorrelation, less what chance gives in all but rare tables.

    Twice that is about the share by which it widens the variance of a correlation.
    """
    return float(
        (autocorrelations(bounded(standardised(values)), 1)[1] ** 2).mean() - 6 / len(values)
    )


def best_order(values: Floats) -> int:
    """By the Schwarz criterion: the larger of the components' order and of their remainders'."""
    values, most = bounded(standardised(values)), min(MOST_LAGS_FOUND, len(values) // ROWS_PER_LAG)
    axes, _, count = components(values)
    common = values @ axes[:, :count]
    orders = []
    for part in (common, values - common @ axes[:, :count].T):
        left = [autoregressions(part, order)[1] for order in range(most + 1)]
        penalties = np.arange(most + 1) * np.log(len(values)) / len(values)
        orders.append(int(np.argmin(np.log(left).mean(axis=1) + penalties)))
    return max(orders)


def autocorrelations(values: Floats, order: int) -> Floats:
    """By lag from 0 and by series, of centred values with zeros in their gaps."""
    n_rows = len(values)
    sums = np.array([(values[lag:] * values[: n_rows - lag]).sum(0) for lag in range(order + 1)])
    sums[0, sums[0] == 0] = 1
    return sums / sums[0]


def autoregressions(values: Floats, order: int) -> tuple[Floats, Floats]:
    """Yule and Walker's coefficients by lag and series, and the share of variance left."""
    own, lags = autocorrelations(values, order).T, np.arange(order)
    coefficients = np.linalg.solve(own[:, abs(lags[:, None] - lags)], own[:, 1:, None])[..., 0]
    return np.asarray(coefficients.T, dtype=np.float64), 1 - (coefficients * own[:, 1:]).sum(axis=1)


def lagged(values: Floats, order: int) -> Floats:
    """By row, lag from 1, and series. What came before the first row is zero."""
    earlier = np.zeros((len(values), order, values.shape[1]))
    for lag in range(1, min(order, len(values)) + 1):
        earlier[lag:, lag - 1] = values[:-lag]
    return earlier
