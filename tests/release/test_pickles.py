"""What the first release pickled still loads and works, although its modules have moved."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from release.fits import FIRST, figures, table
from sampling.runs import assert_same, assert_same_draws, unconverged

import sbfa

pytestmark = unconverged

PICKLE = FIRST / "objects.pickle"


@pytest.fixture(scope="module")
def objects():
    pytest.importorskip("sklearn")
    return pickle.loads(PICKLE.read_bytes())


@pytest.mark.parametrize("name", ["gaps_tempered", "crowded"])
def test_a_fit_is_the_same_as_its_saved_file(objects, name):
    fit, saved = objects[name], sbfa.load(FIRST / f"{name}.sbfa")
    assert type(fit) is sbfa.Posterior
    np.testing.assert_equal(figures(fit), figures(saved))
    assert str(fit.summary()) == str(saved.summary())
    assert_same(fit.extend(20, jobs=1)._sample.draws, saved.extend(20, jobs=1)._sample.draws)
    assert_same_draws(pickle.loads(pickle.dumps(fit)), fit)


def test_a_sampler_runs_with_its_own_model(objects):
    fit = objects["sampler"].run(20, 20, chains=2, seed=1, jobs=1)
    settings = fit._sample.settings
    assert (settings.slab, settings.leader_rule) == (sbfa.HierarchicalSlab(), "distinct")
    assert (settings.pairs, settings.centring_costs_row) == (False, False)
    assert fit.trace["log_det"].shape == (2, 20)


def test_an_estimator_transforms_as_it_did_and_can_be_cloned(objects):
    from sklearn.base import clone

    estimator = objects["estimator"]
    np.testing.assert_allclose(estimator.transform(table()), objects["transformed"], atol=1e-8)
    np.testing.assert_array_equal(estimator.factor_correlations_, np.eye(estimator.n_factors_))
    assert estimator.posterior_.extend(4, jobs=1).trace["log_det"].shape == (2, 24)
    assert clone(estimator).get_params().items() >= {"pairs": False, "draws": 20}.items()


def test_priors_and_small_results_are_kept(objects):
    priors = [sbfa.FractionalSlab(), sbfa.InverseGammaPrior(2.5, 1.5), sbfa.Tuning(add=0.3)]
    assert objects["priors"] == priors
    assert type(objects["simulation"]) is type(sbfa.simulate(10, 5, 1))
    assert type(objects["residuals"]) is type(objects["gaps_tempered"].check_residuals(2))


def test_an_old_name_is_found_by_a_program_that_has_not_imported_sbfa():
    script = r"import pickle; print(pickle.loads(b'csbfa._errors\nDataError\n.').__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "DataError"
