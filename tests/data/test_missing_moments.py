import numpy as np
import pytest
from data_examples import factor_frame, prepared, with_gaps
from scipy import optimize, stats

from sbfa._data import normal_em


def missing_at_random(frame):
    """The later half of the variables is absent wherever the first is positive."""
    result = frame.copy()
    result.iloc[(frame.v0 > 0).to_numpy(), frame.shape[1] // 2 :] = np.nan
    return result


def test_em_finds_the_maximum_likelihood(monkeypatch):
    monkeypatch.setattr(normal_em, "_PRIOR_ROWS_PER_VARIABLE", 0.0)
    values = with_gaps(factor_frame(80, 3, 1), 0.25).dropna(how="all").to_numpy()
    observed = ~np.isnan(values)
    patterns = np.unique(observed, axis=0)
    groups = [(seen, values[(observed == seen).all(axis=1)][:, seen]) for seen in patterns]

    def unpack(parameters):
        root = np.zeros((3, 3))
        root[np.triu_indices(3)] = parameters[3:]
        return parameters[:3], root.T @ root

    def deviance(parameters):
        mean, covariance = unpack(parameters)
        total = 0.0
        for seen, rows in groups:
            own, centred = covariance[seen][:, seen], rows - mean[seen]
            total += len(rows) * np.linalg.slogdet(own)[1]
            total += np.trace(np.linalg.solve(own, centred.T @ centred))
        return total / 2

    mean, covariance = unpack(optimize.minimize(deviance, [0, 0, 0, 1, 0, 0, 1, 0, 1]).x)
    result = prepared(values, standardize=False)
    products = result.expected_root.T @ result.expected_root
    np.testing.assert_allclose(result.mean, mean, atol=1e-4)
    np.testing.assert_allclose(products / len(values), covariance, atol=1e-4)


@pytest.mark.parametrize(("n_obs", "size"), [(600, 8), (200, 220)])
def test_cells_missing_at_random_do_not_bias(n_obs, size):
    affected = [f"v{i}" for i in range(size // 2, size, 2)]
    errors, naive = [], []
    for seed in range(8):
        frame = factor_frame(n_obs, size, seed=seed)
        partial = missing_at_random(frame)
        result, at = prepared(partial), frame.columns.get_indexer(affected)
        mean, scale = frame[affected].mean(), frame[affected].std()
        errors.append([(result.mean[at] - mean).mean(), (result.scale[at] - scale).mean()])
        partial = partial[affected]
        naive.append([(partial.mean() - mean).mean(), (partial.std() - scale).mean()])
    # Regularisation may leave a small part of the bias of using the observed cells alone.
    allowed = 3 * stats.sem(errors) + 0.05 * np.abs(np.mean(naive, axis=0))
    assert (np.abs(np.mean(errors, axis=0)) < allowed).all()
    assert (np.abs(np.mean(naive, axis=0)) > 2 * allowed).all()


@pytest.mark.parametrize(
    ("n_obs", "size", "share"), [(100, 6, 0.1), (60, 20, 0.3), (30, 80, 0.01), (30, 80, 0.3)]
)
def test_rows_are_split_about_one_mean(n_obs, size, share):
    frame = with_gaps(3 * factor_frame(n_obs, size) + 7, share)
    result = prepared(frame)
    fitted = (frame - result.mean) / result.scale
    complete = fitted.dropna()
    np.testing.assert_allclose(result.root.T @ result.root, complete.T @ complete, atol=1e-9)
    np.testing.assert_allclose(result.incomplete, fitted.drop(complete.index), atol=1e-12)
    np.testing.assert_allclose((result.expected_root**2).sum(axis=0), n_obs - 1)
    assert len(result.root) == min(len(complete), size)
    assert len(result.expected_root) == min(n_obs, size)
    whole = frame.notna().all().to_numpy()
    np.testing.assert_allclose(result.mean[whole], frame.mean()[whole])
    np.testing.assert_allclose(result.scale[whole], frame.std()[whole])


@pytest.mark.parametrize("size", [8, 120])
def test_variables_seldom_or_never_seen_together(size):
    frame = factor_frame(100, size)
    frame.loc[:49, "v0"], frame.loc[50:, "v1"], frame.loc[3:, "v2"] = np.nan, np.nan, np.nan
    result = prepared(frame, "never observed together")
    assert result.root.shape == (0, size)
    np.testing.assert_allclose(result.scale[:2], 1, atol=3 / np.sqrt(2 * 50))
    assert np.isfinite(result.expected_root).all()


def test_low_rank_em_serves_tall_data_that_are_too_costly(monkeypatch):
    frame = missing_at_random(factor_frame(2000, 12))
    full = prepared(frame)
    monkeypatch.setattr("sbfa._data.moments._MOST_WORK_PER_STEP", 0)
    low_rank = prepared(frame)
    assert not np.array_equal(low_rank.mean, full.mean)
    np.testing.assert_allclose(low_rank.mean, full.mean, atol=2 / np.sqrt(1000))
    np.testing.assert_allclose(low_rank.scale, full.scale, atol=2 / np.sqrt(2000))
