"""The factors' smoothed paths, and how long they last."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from sbfa._model.draws import Draws
from sbfa._model.draws.sample import Sample
from sbfa._model.draws.stored import evenly_taken
from sbfa._model.implied import Implied
from sbfa._results.prediction.averaging import Estimate
from sbfa._results.prediction.series.dynamics import Dynamics, Paths, without_bias
from sbfa._results.prediction.series.history import History
from sbfa._results.tables import USUAL_TAILS
from sbfa._support.blas import single_threaded_blas
from sbfa._support.types import Floats

_WORK = 8e9
"""Multiplications, over all sweeps."""
_FEWEST_SWEEPS, _MOST_SWEEPS, _WARMUP = 60, 400, 20
_SWEEPS_PER_PATH = 10
_LONGEST_LIFE = 1000
_COLUMNS = ["mean", "sd", "lower", "upper"]
_chains: WeakKeyDictionary[Draws, list[tuple[Implied, Dynamics]]] = WeakKeyDictionary()


def paths(
    sample: Sample, aligned: Draws, data: Any, covariates: Any, factors: pd.Index
) -> Estimate:
    """Given all rows, earlier and later. A factor's innovations have a variance of about 1."""
    history = History.of(sample, data, covariates)
    moments = np.zeros((2, len(history.values), 0))
    if len(factors):
        chain, own = _chain(sample, aligned)[::_SWEEPS_PER_PATH], _paths(history, len(factors))
        with single_threaded_blas():
            moments = np.array(own.unknown.moments((own.given(*at) for at in chain), len(chain)))
    moments = moments[:, history.timeline.times, : len(factors)]
    return Estimate.of(moments, history.table.index, factors)


def persistence(sample: Sample, aligned: Draws, factors: pd.Index) -> pd.DataFrame:
    """By factor and lag: its coefficient on its own past, and its half-life."""
    table = lag_coefficients(sample, aligned, factors)
    index = table.index
    table = table[index.get_level_values(0) == index.get_level_values(2)].droplevel(2)
    if not len(table):
        return table.assign(half_life=np.zeros(0))
    transitions = _transitions(sample, aligned).mean(axis=0)
    return table.assign(half_life=_half_lives(transitions).repeat(len(transitions)))


def lag_coefficients(sample: Sample, aligned: Draws, factors: pd.Index) -> pd.DataFrame:
    """By factor, lag and earlier factor."""
    lags = range(1, sample.data.series.order + 1 if sample.data.series else 1)
    index = pd.MultiIndex.from_product([factors, lags, factors], names=["factor", "lag", "source"])
    if not len(index):
        return pd.DataFrame(index=index, columns=_COLUMNS, dtype=float)
    drawn = _transitions(sample, aligned).swapaxes(1, 2).reshape(-1, len(index))
    figures = [drawn.mean(axis=0), drawn.std(axis=0), *np.quantile(drawn, USUAL_TAILS, axis=0)]
    return pd.DataFrame(np.transpose(figures), index, _COLUMNS)


def _transitions(sample: Sample, aligned: Draws) -> Floats:
    return without_bias(np.array([each.transitions for _, each in _chain(sample, aligned)]))


def _paths(history: History, n_factors: int) -> Paths:
    return Paths(history.values * history.units, history.weights, n_factors, history.series.order)


def _chain(sample: Sample, aligned: Draws) -> list[tuple[Implied, Dynamics]]:
    """Each sweep takes the loadings of another draw. The dynamics do not act back on them."""
    if aligned not in _chains:
        history, rng, chain = History.of(sample), np.random.default_rng(0), []
        order, (n_variables, size) = history.series.order, aligned.loadings(0).shape
        own, errors = _paths(history, size), np.zeros((order, n_variables))
        dynamics = Dynamics(np.zeros((order, size, size)), np.eye(size), errors)
        count = int(np.clip(_WORK / own.unknown.work, _FEWEST_SWEEPS, _MOST_SWEEPS))
        with single_threaded_blas():
            for draw in evenly_taken(np.arange(len(aligned)), _WARMUP + count):
                implied = Implied.of(aligned, draw)
                dynamics = own.updated(implied, dynamics, rng)
                chain.append((implied, dynamics))
        _chains[aligned] = chain[_WARMUP:]
    return _chains[aligned]


def _half_lives(transitions: Floats) -> Floats:
    """The steps after which a factor's response to its own shock stays below a half."""
    order, size, _ = transitions.shape
    recent = np.eye(order * size, size).reshape(order, size, size)
    responses = [np.ones(size)]
    for _ in range(_LONGEST_LIFE):
        recent = np.concatenate([(transitions @ recent).sum(axis=0)[None], recent[:-1]])
        responses.append(np.abs(recent[0].diagonal()))
    logs, factors = np.log(2 * np.clip(responses, 1e-9, None)), np.arange(size)
    last = _LONGEST_LIFE - (logs[::-1] > 0).argmax(axis=0)
    above, below = logs[last, factors], np.vstack([logs, logs[-1] - 1])[last + 1, factors]
    return np.where(last < _LONGEST_LIFE, last + above / (above - below), np.inf)
