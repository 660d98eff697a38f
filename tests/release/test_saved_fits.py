"""Files written by the first release open with the same figures, and go on."""

import shutil

import numpy as np
import pytest
from release.fits import FINISHED, FIRST, UNFINISHED, assert_has_figures, figures, frozen, table
from sampling.runs import assert_same_draws, unconverged

import sbfa

pytestmark = unconverged


def assert_has_released_figures(fit, name):
    assert_has_figures(figures(fit), frozen(FIRST, name))


@pytest.mark.parametrize("name", FINISHED)
def test_opens_with_the_same_figures_and_keeps_them_when_saved_again(name, tmp_path):
    fit = sbfa.load(FIRST / f"{name}.sbfa")
    assert_has_released_figures(fit, name)
    assert f"{fit.n_factors} factors" in str(fit.summary())
    fit.save(tmp_path / "again")
    assert_has_released_figures(sbfa.load(tmp_path / "again"), name)


@pytest.mark.parametrize("name", FINISHED)
def test_extends_with_draws_like_its_own(name, tmp_path):
    fit = sbfa.load(FIRST / f"{name}.sbfa")
    longer = fit.extend(400, checkpoint=tmp_path / "longer")
    assert_same_draws(sbfa.load(tmp_path / "longer"), longer)
    for quantity in ("log_det", "log_likelihood", "signal"):
        old, new = np.split(longer.trace[quantity], [50], axis=1)
        np.testing.assert_array_equal(old, fit.trace[quantity])
        assert np.unique(new).size == 2 * 100
        # That is 4.5 standard errors, if only 20 of the 300 draws were effective in each part.
        assert abs(new.mean() - old.mean()) < 1.4 * max(old.std(), new.std()), quantity


@pytest.mark.parametrize("name", UNFINISHED)
def test_a_checkpoint_resumes_to_its_planned_end(name, tmp_path):
    path = shutil.copy(FIRST / f"{name}.sbfa", tmp_path)
    fit = sbfa.resume(path)
    assert fit.trace["log_det"].shape == (2, 50)
    assert fit._sample.warmup == fit._run.plan.warmup
    assert ("swap" in fit.acceptance) == (name == "in_ladder")
    assert fit.n_factors == 2
    assert_same_draws(sbfa.load(path), fit)


def test_the_call_that_began_a_checkpoint_still_finishes_it(tmp_path):
    path = shutil.copy(FIRST / "in_warmup.sbfa", tmp_path)
    with pytest.warns(sbfa.DataWarning, match="that release's model"):
        fit = sbfa.Sampler(table()).run(200, 600, chains=2, thin=4, seed=1, checkpoint=path)
    assert_same_draws(fit, sbfa.resume(shutil.copy(FIRST / "in_warmup.sbfa", tmp_path)))


def test_a_prior_whose_formula_has_changed_keeps_its_parameters():
    settings = sbfa.load(FIRST / "crowded.sbfa")._sample.settings
    # The release took a0 = b0 * 2.5 / (3 - 2.5) for 2.5 loadings a row in three columns.
    assert settings.sparsity._a0(settings.max_factors) == pytest.approx(3)
