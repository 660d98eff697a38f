"""With ordinal items, reliability and determinacy are those of the answers that users have."""

import numpy as np
import pytest

import sbfa
from sbfa._data.prepared import Ordinal
from sbfa._model.implied import Implied
from sbfa._results.measures.categories import Answers


def test_omega_is_the_correlation_of_two_parallel_sums():
    """Of a binary, a reversed three-point and a measured variable."""
    ordinal = Ordinal(
        np.array([0, 1]),
        (np.array([0.0, 1]), np.array([1.0, 2, 4])),
        np.array([1, -0.5, 0.7]),
        None,
    )
    loadings, keys, n_rows = np.array([0.8, -0.7, 0.5]), np.array([[1.0, -1, 1]]), 400_000
    rng = np.random.default_rng(0)
    errors = rng.standard_normal((2, n_rows, 3)) * np.sqrt(1 - loadings**2)
    rows = rng.standard_normal((n_rows, 1)) * loadings + errors
    rows[..., 0] = rows[..., 0] > 1
    rows[..., 1] = ordinal.categories[1][np.searchsorted([-0.5, 0.7], rows[..., 1])]
    rows[..., :2] /= np.sqrt(rows[0, :, :2].var(axis=0).mean())
    found = Answers.of(ordinal, 3).omega(Implied(loadings[:, None], 1 - loadings**2), keys)
    assert found == pytest.approx(np.corrcoef(rows @ keys[0])[0, 1], abs=4 / np.sqrt(n_rows))


@pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning", "ignore::sbfa.DataWarning")
def test_rare_binary_items_get_the_figures_of_their_answers(monkeypatch):
    monkeypatch.setattr("sbfa._results.prediction.given._MOST_LATENT_DRAWS", 8)  # for the scores
    rng, cuts = np.random.default_rng(0), np.tile(np.linspace(0, 1.88, 8), 2)
    factors = rng.standard_normal((3000, 2))
    first, again = (
        0.7 * factors.repeat(8, axis=1) + 0.714 * rng.standard_normal((2, 3000, 16)) > cuts
    )
    fit = sbfa.explore(1.0 * first, ordinal="auto", draws=40, warmup=60, chains=2, jobs=1, seed=1)
    parallel = np.corrcoef(first[:, :8].sum(axis=1), again[:, :8].sum(axis=1))[0, 1]
    for each in (fit, fit.level(key={item: item // 8 for item in range(16)})):
        factor = each.assignment[0]
        row, recovered = each.reliability.loc[factor], each.scores()[factor]
        # Each correlation has a standard error of 0.01, and the estimates about as much.
        assert row["omega"] == pytest.approx(parallel, abs=0.05)
        assert row["determinacy"] == pytest.approx(
            abs(np.corrcoef(recovered, factors[:, 0])[0, 1]), abs=0.04
        )
        assert row["omega_latent"] == pytest.approx(0.885, abs=0.03)
