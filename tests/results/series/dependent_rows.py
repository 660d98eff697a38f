"""Series with two known factors, and short fits of them."""

import warnings

import numpy as np
import pandas as pd

import sbfa

NAMES = list("abcdefgh")
LOADINGS = np.kron(np.eye(2), np.ones((4, 1)))
FACTORS, ERRORS, NOISE = np.array([0.8, 0.4]), np.linspace(0.2, 0.7, 8), 0.5
"""The autocorrelations of the factors and of the errors, and the size of the errors' shocks."""
LEVELS, UNITS = 10.0 * np.arange(8), 2.0 ** np.arange(-3, 5)


def simulated(n_rows, seed=0, memory=1.0):
    """Monthly series in units of their own, and the factors and errors behind them."""
    states = np.random.default_rng(seed).standard_normal((n_rows, 10))
    for time in range(1, n_rows):
        states[time] += memory * np.r_[FACTORS, ERRORS] * states[time - 1]
    index = pd.date_range("1950-01-01", periods=n_rows, freq="MS", name="date")
    return pd.DataFrame(observed(states), index, NAMES), states


def observed(states):
    return LEVELS + UNITS * (states[..., :2] @ LOADINGS.T + NOISE * states[..., 2:])


def briefly(run, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sbfa.ConvergenceWarning)
        return run(*arguments, **{"draws": 60, "warmup": 100, "chains": 1, "seed": 1} | options)


def fitted(data, **options):
    return briefly(sbfa.Sampler(data, **{"lags": 1} | options).run)
