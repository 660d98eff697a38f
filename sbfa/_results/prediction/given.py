"""Condition rows on one draw after another, whatever kind of observations they are."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sbfa._data import PreparedData
from sbfa._data.heavy_tails import log_t_kernel
from sbfa._model.draws import Draws
from sbfa._model.implied import Block, Conditional, Implied, split_into_blocks
from sbfa._results.prediction.averaging import representative
from sbfa._results.prediction.latent import N_WEIGHTS, Latent, LatentHeavy
from sbfa._support.types import Floats, Integers

MOST_DRAWS = 400
_LEAST_LATENT_DRAWS, _MOST_LATENT_DRAWS = 8, 60
_MOST_LATENT_WORK = 2e6
"""Cells, over all draws. One takes about a microsecond."""
_CELLS_PER_CALL = 10_000
_CELLS_PER_BLOCK = 2**15


@dataclass(frozen=True, eq=False)
class Rows:
    """On the fitted scale, where an ordinal item keeps its own values."""

    values: Floats
    design: Floats
    """A column of ones, and the covariates' terms."""

    def take(self, chosen: Integers) -> "Rows":
        return Rows(self.values[chosen], self.design[chosen])


class Further(NamedTuple):
    """One draw's parameters of the observations, or the first stage's where it has none."""

    coefficients: Floats
    thresholds: Floats
    freedom: float

    @staticmethod
    def of(data: PreparedData, draws: Draws, draw: int) -> "Further":
        own = {name: values[draw] for name, values in draws.parameters.items()}
        coefficients = np.zeros((1 + data.n_terms, data.n_variables))
        if data.covariates:
            coefficients[1:] = data.covariates.effects
        freedom = data.tails.freedom if data.tails else np.inf
        return Further(
            own.get("coefficients", coefficients).reshape(coefficients.shape),
            own.get("thresholds", data.ordinal.thresholds if data.ordinal else np.zeros(0)),
            own["degrees_of_freedom"][0] if "degrees_of_freedom" in own else freedom,
        )


class Heavy:
    """Given its observed cells, the rest of a t row is t too, and wider if they are far out."""

    def __init__(self, block: Block, normal: Conditional, freedom: float) -> None:
        self._block, self._normal, self._freedom = block, normal, freedom
        self._distances, self.factor_means = normal.distances(), normal.factor_means
        # With two degrees of freedom or fewer there is no variance, only a very wide spread.
        self._widening = (freedom + self._distances) / (freedom + block.n_observed - 2).clip(0.01)

    def factor_variances(self) -> Floats:
        return self._normal.factor_variances() * self._widening[:, None]

    def cell_moments(self) -> tuple[Floats, Floats]:
        means, variances = self._normal.cell_moments()
        return means, variances * self._widening[self._block.cells[0]]

    def log_density(self) -> Floats:
        kernel = log_t_kernel(self._distances, self._block.n_observed, self._freedom)
        return kernel - self._normal.log_det() / 2

    def weights(self) -> Floats:
        return (self._freedom + self._block.n_observed) / (self._freedom + self._distances)


class Part(NamedTuple):
    """Some of the rows, under one draw. `given` speaks of them less their `means`."""

    draw: int
    further: Further
    rows: Integers
    means: Floats
    given: Conditional | Heavy | Latent | LatentHeavy


def conditionals(data: PreparedData, rows: Rows, draws: Draws) -> Iterator[Part]:
    if data.ordinal:
        yield from _with_items(data, rows, draws)
        return
    blocks = list(split_into_blocks(rows.values, int(draws.n_columns.max(initial=0))))
    for draw in range(len(draws) if blocks else 0):
        implied, further = Implied.of(draws, draw), Further.of(data, draws, draw)
        for block in blocks:
            means, centred = np.broadcast_to(0.0, block.values.shape), block
            if not data.is_plain:
                means = rows.design[block.rows] @ further.coefficients
                centred = block.less(means)
            normal = centred.given(implied)
            given = Heavy(centred, normal, further.freedom) if data.tails else normal
            yield Part(draw, further, block.rows, means, given)


def mean_weights(data: PreparedData, rows: Rows, draws: Draws) -> Floats:
    """Of t rows."""
    sums = np.zeros(len(rows.values))
    for part in conditionals(data, rows, draws):
        assert isinstance(part.given, Heavy | LatentHeavy)
        sums[part.rows] += part.given.weights()
    return sums / len(draws)


def affordable_draws(data: PreparedData, draws: Draws) -> Draws:
    """As many as an average over them needs, or fewer where ordinal items make each one slow.

    It rests on the fitted rows, so that a row's answer does not depend on those beside it.
    """
    if not data.ordinal:
        return representative(draws, MOST_DRAWS)
    affordable = _MOST_LATENT_WORK / latent_work(data, draws)
    return representative(draws, int(np.clip(affordable, _LEAST_LATENT_DRAWS, _MOST_LATENT_DRAWS)))


def latent_work(data: PreparedData, draws: Draws) -> float:
    """Of one draw."""
    width = draws.n_columns.mean() + (draws.pairs.counts.mean() if draws.pairs else 0)
    cells = data.n_obs * (data.n_variables + width**2 / 4) + _CELLS_PER_CALL
    return float(cells * (N_WEIGHTS if data.tails else 1))


def _with_items(data: PreparedData, rows: Rows, draws: Draws) -> Iterator[Part]:
    assert data.ordinal
    items, starts, codes = data.ordinal.items, data.ordinal.starts, data.ordinal.codes(rows.values)
    places = codes + starts[:-1] + 2 * np.arange(len(items))
    step = max(_CELLS_PER_BLOCK // data.n_variables, 1)
    for draw in range(len(draws)):
        implied, further = Implied.of(draws, draw), Further.of(data, draws, draw)
        by_item = np.split(further.thresholds, starts[1:-1])
        edges = np.concatenate([np.r_[-np.inf, own, np.inf] for own in by_item])
        for first in range(0, len(codes), step):
            own = np.arange(first, min(first + step, len(codes)))
            means = rows.design[own] @ further.coefficients
            bounds = rows.values[np.array([own] * 2)]
            for side, bound in enumerate(bounds):
                bound[:, items] = np.where(codes[own] < 0, np.nan, edges[places[own] + side])
            low, high = bounds - means
            given: Latent | LatentHeavy
            if data.tails:
                distances = _distances(np.where(low == high, low, np.nan), implied)
                given = LatentHeavy(low, high, implied, further.freedom, distances)
            else:
                given = Latent(low, high, implied)
            yield Part(draw, further, own, means, given)


def _distances(values: Floats, implied: Implied) -> Floats:
    distances = np.zeros(len(values))
    for block in split_into_blocks(values, implied.loadings.shape[1]):
        distances[block.rows] = block.given(implied).distances()
    return distances
