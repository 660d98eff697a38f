"""Time series: the count, coverage, forecasts of fred_md beside statsmodels', and the time.

`macro` needs statsmodels, whose fit takes minutes. `--keep FILE` stores its result for later runs.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from workbench import chosen, data_sets, load, print_header, print_row, run_parts, timed

import sbfa

# The factors' autocorrelation, and the range of the errors'.
DESIGNS = {
    "errors 0.3 to 0.9": (0.8, 0.3, 0.9),
    "errors 0 to 0.97": (0.8, 0.0, 0.97),
    "independent rows": (0.0, 0.0, 0.0),
}
LOADINGS = 0.7 * np.kron(np.eye(3), np.ones((8, 1)))
ROWS, STEPS = 300, 6
LAST_FITTED, LAST_TESTED = "2004-12", "2019-12"


def simulated(design, n_rows, seed):
    """Series of variance 1, their factors, their innovations, and the errors' autocorrelations."""
    rng, (own, low, high) = np.random.default_rng(seed), DESIGNS[design]
    slopes = np.r_[[own] * 3, rng.uniform(low, high, len(LOADINGS))]
    mixing = np.hstack([LOADINGS, np.sqrt(0.51) * np.eye(len(LOADINGS))])
    shocks = rng.standard_normal((n_rows, len(slopes)))
    shocks[1:] *= np.sqrt(1 - slopes**2)
    states = shocks.copy()
    for time in range(1, n_rows):
        states[time] += slopes * states[time - 1]
    return pd.DataFrame(states @ mixing.T), states, shocks @ mixing.T, slopes, mixing


def short_run(data, seed, **options):
    return sbfa.Sampler(data, **options).run(300, chains=2, seed=seed, jobs=1)


def largest_loadings(fit):
    return fit.loadings.abs().max(axis=1).to_numpy()


def simulations(options):
    """The true innovations show what it costs to fit the past first."""
    names = ["design", "three factors", "without lags", "from the true innovations"]
    names += ["error of a loading", "from the true innovations"]
    names += ["paths covered", "step 1 covered", f"step {STEPS} covered"]
    print_header(*names, "step 1: squared error over the true model's", f"step {STEPS}")
    for design in chosen(DESIGNS, options):
        rows = pd.DataFrame([one_table(design, seed) for seed in range(options.tables)])
        counts = [f"{n} of {len(rows)}" for n in (rows.iloc[:, :3] == 3).sum()]
        means = rows.iloc[:, 3:].mean().to_numpy()
        print_row(design, *counts, *np.sqrt(means[:2]), *means[2:])


def one_table(design, seed, n_origins=10):
    data, states, shocks, slopes, mixing = simulated(design, ROWS + 20 * n_origins, seed)
    fit = short_run(data[:ROWS], seed, lags=1)
    static, ideal = short_run(data[:ROWS], seed), short_run(shocks[1:ROWS], seed)
    spreads = np.sqrt(mixing**2 @ (1 - slopes**2))
    true = 0.7 * np.sqrt(1 - slopes[0] ** 2) / spreads
    row = [each.n_factors for each in (fit, static, ideal)]
    row += [np.mean((largest_loadings(each) - true) ** 2) for each in (fit, ideal)]

    mean, sd = (each.to_numpy() for each in fit.scores(return_sd=True))
    factors = states[:ROWS, :3] - states[:ROWS, :3].mean(axis=0)
    ties = LOADINGS.T @ fit.loadings.to_numpy()
    nearest = np.abs(ties).argmax(axis=0)
    paths = factors[:, nearest] * np.sign(ties.sum(axis=0)) / np.sqrt(1 - slopes[0] ** 2)
    row.append(np.mean(np.abs(paths - mean) < 1.645 * sd))

    inside, squares, least = [], [], []
    for end in range(ROWS, len(data), 20):
        forecast, coming = fit.forecast(STEPS, data[:end]), data[end : end + STEPS].to_numpy()
        lower, upper = (each.to_numpy() for each in forecast.interval(0.9))
        best = states[end - 1] * slopes ** np.arange(1, STEPS + 1)[:, None] @ mixing.T
        inside.append((lower <= coming) & (coming <= upper))
        squares.append((forecast.mean.to_numpy() - coming) ** 2)
        least.append((best - coming) ** 2)
    inside, squares, least = (
        np.mean(each, axis=(0, 2))[[0, -1]] for each in (inside, squares, least)
    )
    return [*row, *inside, *squares / least]


def coefficients(options):
    print_header("design", "a factor's own: bias", "covered", "on other factors: covered")
    for design in chosen(DESIGNS, options):
        tables = (simulated(design, ROWS + 200, seed)[0][:ROWS] for seed in range(options.tables))
        fits = (short_run(data, seed, lags=1) for seed, data in enumerate(tables))
        table = pd.concat(fit.lag_coefficients for fit in fits).reset_index()
        is_own = table["factor"] == table["source"]
        true = DESIGNS[design][0] * is_own
        covered, errors = true.between(table["lower"], table["upper"]), table["mean"] - true
        print_row(design, errors[is_own].mean(), covered[is_own].mean(), covered[~is_own].mean())


def macro(options):
    """Each figure is a geometric mean over series, of squared errors relative to an AR(4)'s."""
    for name in data_sets(["fred_md"], options):
        data = load(name).loc[:LAST_TESTED]
        fitted = data.loc[:LAST_FITTED]
        data, n_fitted = ((data - fitted.mean()) / fitted.std()).clip(-6, 6), len(fitted)
        coming = data[n_fitted:].to_numpy()
        hidden = np.random.default_rng(1).permuted(np.indices(coming.shape)[1] % 2 == 0, axis=1)
        squares = (autoregressions(data, n_fitted) - coming) ** 2
        print_header("fit", "one step ahead", "nowcast", "seconds", "converged")
        for label, predict in (("sbfa", ours), ("DynamicFactorMQ", theirs)):
            kept = Path(options.keep) if options.keep and predict is theirs else None
            is_kept = kept and kept.exists()
            found = pickle.loads(kept.read_bytes()) if is_kept else predict(data, n_fitted, hidden)
            if kept:
                kept.write_bytes(pickle.dumps(found))
            ahead, now, *rest = found
            ahead = relative((ahead - coming) ** 2, squares)
            print_row(label, ahead, relative((now - coming) ** 2 * hidden, squares * hidden), *rest)


def relative(squares, others):
    return float(np.exp(np.log(np.nansum(squares, axis=0) / np.nansum(others, axis=0)).mean()))


def autoregressions(data, n_fitted):
    predicted = []
    for _, series in data.items():
        design = np.column_stack([np.ones(len(data)), *(series.shift(n) for n in range(1, 5))])
        rows = np.column_stack([design, series])[:n_fitted]
        rows = rows[~np.isnan(rows).any(axis=1)]
        predicted.append(design[n_fitted:] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0])
    return np.transpose(predicted)


def ours(data, n_fitted, hidden):
    fit, seconds = timed(sbfa.explore, data[:n_fitted], lags=2, n_factors=8, seed=1, jobs=1)
    ahead, now = [], []
    for end, flags in enumerate(hidden, n_fitted):
        ahead.append(fit.forecast(1, data[end - 24 : end]).mean.iloc[0])
        ragged = data[end - 24 : end + 1].copy()
        ragged.iloc[-1, flags] = np.nan
        now.append(fit.impute(ragged).iloc[-1])
    return np.array(ahead), np.array(now), seconds, fit.converged


def theirs(data, n_fitted, hidden):
    from statsmodels.tsa.api import DynamicFactorMQ

    data = data.set_axis(pd.PeriodIndex(data.index, freq="M"))
    options = {"factors": 1, "factor_multiplicities": 8, "factor_orders": 2, "standardize": False}
    fit, seconds = timed(DynamicFactorMQ(data[:n_fitted], **options).fit, maxiter=30, disp=False)
    filtered = DynamicFactorMQ(data, **options).filter(fit.params, return_ssm=True)
    design, noise = filtered.design[..., 0], filtered.obs_cov[..., 0]
    ahead, now = (design @ filtered.predicted_state[:, n_fitted:-1]).T, []
    for end, (mean, flags) in enumerate(zip(ahead, hidden, strict=True), n_fitted):
        covariance = design @ filtered.predicted_state_cov[..., end] @ design.T + noise
        surprise = data.iloc[end].to_numpy() - mean
        seen = ~flags & ~np.isnan(surprise)
        pulls = np.linalg.solve(covariance[np.ix_(seen, seen)], surprise[seen])
        now.append(mean + covariance[:, seen] @ pulls)
    return ahead, np.array(now), seconds, f"{fit.mle_retvals['iter']} EM steps"


def length(options):
    print_header("rows", "fit, seconds", "paths and persistence", "forecast with intervals")
    for n_rows in (300, 1200, 4800, 19200):
        data = simulated("errors 0.3 to 0.9", n_rows, 1)[0]
        fit, seconds = timed(short_run, data, 1, lags=2)
        paths = timed(fit.scores)[1]
        print_row(n_rows, seconds, paths, timed(fit.forecast(12).interval)[1])


if __name__ == "__main__":
    parts = {
        "simulations": simulations,
        "coefficients": coefficients,
        "macro": macro,
        "length": length,
    }
    run_parts(__doc__, parts, tables=20, keep="")
