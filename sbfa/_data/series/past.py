"""Each series' regression on its own past, and on that of the principal components.

If factors and errors are autoregressive, what it leaves is the factors' innovations times the same
sparse loadings, plus independent errors. So it needs neither the pattern nor the count.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sbfa._data.series.dependence import bounded, components, lagged
from sbfa._support.types import Flags, Floats, Integers

_FURTHER_LAGS = 3
"""Factors are seen through noise, so their best prediction reaches further back than they do."""
_SPARE_COMPONENTS, _MOST_COMPONENTS = 2, 20
_FREEDOM = 5.0
"""Cells are weighted as if they were t, so that a turbulent year does not set the coefficients."""
_MOST_JUDGES = 120
_FOLDS = (0.5, 0.75, 1.0)
# The candidates for the prior's variances, and for the powers of the lag by which they fall.
_GRIDS = (
    (1e-6, 0.01, 0.03, 0.1, 0.3, 1, 3, 10),  # the components
    (2, 4, 8),
    (1e-4, 0.01, 1),  # a series' own past
    (2, 4, 8),
)
_START = (0.3, 2, 1, 2)


@dataclass(frozen=True, eq=False)
class Past:
    """It takes standardised series, by time."""

    axes: Floats
    """(series, component). They give components with unit variance."""
    coefficients: Floats
    """(series, lag, regressor). The series itself comes first, and then the components."""
    variances: Floats
    """(lag, regressor): of the coefficients' prior, in units of the residual variance."""
    freedoms: Floats
    """By series, the degrees of freedom that the fit has used."""

    @property
    def reach(self) -> int:
        return self.coefficients.shape[1]

    def ahead(self, recent: Floats) -> Floats:
        """The next row after `recent`, which is (..., lag, series) and has the latest first."""
        coefficients = self.coefficients[:, : recent.shape[-2]]
        common = np.tensordot(
            bounded(recent) @ self.axes, coefficients[:, :, 1:].T, ([-1, -2], [0, 1])
        )
        return common + (recent * coefficients[:, :, 0].T).sum(axis=-2)

    def residuals(self, values: Floats) -> Floats:
        """Of rows without gaps."""
        common, left = bounded(values) @ self.axes, values.copy()
        for lag, own in enumerate(self.coefficients.swapaxes(0, 1), 1):
            left[lag:] -= values[:-lag] * own[:, 0] + common[:-lag] @ own[:, 1:].T
        return left

    def filled(self, values: Floats) -> Floats:
        """Each gap gets what the rows before it predict."""
        values = values.copy()
        for time in np.flatnonzero(np.isnan(values).any(axis=1)).tolist():
            predicted = self.ahead(values[max(time - self.reach, 0) : time][::-1])
            values[time] = np.where(np.isnan(values[time]), predicted, values[time])
        return values

    def filters(self, series: Integers) -> Floats:
        """(lag from 0, chosen series, series): what a cell adds to the residuals of later rows."""
        filters = np.zeros((self.reach + 1, len(series), len(self.axes)))
        filters[1:] = -self.axes[series] @ self.coefficients[:, :, 1:].transpose(1, 2, 0)
        own = np.vstack([np.ones(len(series)), -self.coefficients[series, :, 0].T])
        filters[:, np.arange(len(series)), series] += own
        return filters

    def designs(self, values: Floats, series: Integers | None = None) -> Iterator[Floats]:
        """Series after series, its regressors by time. One array is used again and again."""
        design = lagged(np.pad(bounded(values) @ self.axes, [(0, 0), (1, 0)]), self.reach)
        for at in range(values.shape[1]) if series is None else series:
            design[:, :, :1] = lagged(values[:, [at]], self.reach)
            yield design.reshape(len(values), -1)


def usable_cells(values: Floats, order: int) -> Flags:
    """Those whose own last value is known, unless few of a series' are, as at a lower frequency."""
    seen = ~np.isnan(values)
    follows = seen & np.roll(seen, 1, axis=0)
    usable = np.where(3 * follows.sum(axis=0) < seen.sum(axis=0), seen, follows)
    usable[:order] = False
    return usable


def fit_past(values: Floats, order: int) -> Past:
    usable, filled = usable_cells(values, order), np.nan_to_num(values)
    axes, sizes, count = components(bounded(filled))
    reach = order + _FURTHER_LAGS
    count = min(count + _SPARE_COMPONENTS, _MOST_COMPONENTS, values.shape[1] - 1, len(values) // 4)
    sizes = sizes[:count].clip(1e-9)
    shares = sizes / values.shape[1]
    unfitted = np.zeros((len(axes), reach, count + 1)), _prior(_START, shares, reach), np.zeros(0)
    past = Past(axes[:, :count] / np.sqrt(sizes), *unfitted)
    past = _fitted(past, filled, usable.astype(np.float64))
    filled = past.filled(values)
    squares = (past.residuals(filled) * usable) ** 2
    squares *= usable.sum(axis=0) / squares.sum(axis=0)
    weights = usable * (_FREEDOM + 1) / (_FREEDOM + squares)
    weights *= usable.sum(axis=0) / weights.sum(axis=0)
    return _fitted(
        replace(past, variances=_best_prior(past, filled, weights, shares)), filled, weights
    )


def _fitted(past: Past, values: Floats, weights: Floats) -> Past:
    coefficients, used = np.empty(past.coefficients.shape), np.empty(values.shape[1])
    penalties = 1 / past.variances.ravel()
    for at, design in enumerate(past.designs(values)):
        weighted = design.T * weights[:, at]
        inverse = np.linalg.inv(weighted @ design + np.diag(penalties))
        coefficients[at].flat = inverse @ (weighted @ values[:, at])
        used[at] = len(penalties) - inverse.diagonal() @ penalties
    return replace(past, coefficients=coefficients, freedoms=used)


def _prior(choice: tuple[float, ...], shares: Floats, reach: int) -> Floats:
    common, common_decay, own, own_decay = choice
    lags = np.arange(1.0, reach + 1)[:, None]
    return np.hstack([own / lags**own_decay, common * shares / lags**common_decay])


def _best_prior(past: Past, values: Floats, weights: Floats, shares: Floats) -> Floats:
    """That whose fits to earlier rows best predict the later ones.

    The marginal likelihood shrinks too little, since real relations drift.
    """
    by_weight = np.argsort(np.abs(past.axes[:, 0]))
    judges = by_weight[:: -(-len(by_weight) // _MOST_JUDGES)]
    parts = [slice(*ends) for ends in pairwise([0, *(int(f * len(values)) for f in _FOLDS)])]
    sums = []
    for at, design in zip(judges, past.designs(values, judges), strict=True):
        rows = np.column_stack([design, values[:, at]]) * np.sqrt(weights[:, [at]])
        sums.append([rows[part].T @ rows[part] for part in parts])
    later, earlier = np.array(sums)[:, 1:], np.cumsum(sums, axis=1)[:, :-1]
    losses: dict[tuple[float, ...], float] = {}

    def loss(choice: tuple[float, ...]) -> float:
        if choice not in losses:
            penalty = np.diag(1 / _prior(choice, shares, past.reach).ravel())
            solved = np.linalg.solve(earlier[..., :-1, :-1] + penalty, earlier[..., :-1, -1:])
            signed = np.pad(solved, [(0, 0), (0, 0), (0, 1), (0, 0)], constant_values=-1)
            losses[choice] = np.log((signed * (later @ signed)).sum(axis=(1, 2, 3)) + 1e-9).sum()
        return losses[choice]

    best: tuple[float, ...] = _START
    for at in (0, 1, 2, 3, 0):
        best = min(((*best[:at], value, *best[at + 1 :]) for value in _GRIDS[at]), key=loss)
    return _prior(best, shares, past.reach)
