"""What release 0.2.0 saved or pickled opens with the same figures, and keeps its model."""

import pickle
import shutil
from functools import cache

import numpy as np
import pytest
from release import kinds
from release.fits import SECOND, assert_has_figures, frozen, table
from sampling.runs import assert_same, assert_same_draws, unconverged

import sbfa

pytestmark = unconverged

FIGURES, TARGETS, OBJECTS = (frozen(SECOND, name) for name in ("figures", "targets", "objects"))
PICKLES = pickle.loads((SECOND / "objects.pickle").read_bytes())


@cache
def saved(name):
    return sbfa.load(SECOND / f"{name}.sbfa")


def unpickled(name):
    return pickle.loads(PICKLES[name])


def assert_has_target(holder, name):
    assert_has_figures(kinds.target_numbers(holder), TARGETS[name])


@pytest.mark.parametrize("name", kinds.FINISHED)
def test_a_file_has_the_same_figures_and_keeps_them_when_saved_again(name, tmp_path):
    fit = saved(name)
    assert_has_figures(kinds.later_figures(fit), FIGURES[name])
    assert "factor" in str(fit.summary())
    fit.save(tmp_path / "again")
    again = sbfa.load(tmp_path / "again")
    assert_same_draws(again, fit)
    assert_has_target(again, name)


@pytest.mark.parametrize("name", [name for name in kinds.FINISHED if name != "rushed"])
def test_a_file_extends_under_the_prior_and_the_data_that_it_had(name, tmp_path):
    fit = saved(name)
    longer = fit.extend(40, jobs=1, checkpoint=tmp_path / "longer")
    assert_has_target(longer, name)
    assert_has_target(sbfa.load(tmp_path / "longer"), name)
    old = fit.trace["log_det"]
    assert longer.trace["log_det"].shape[1] > old.shape[1]
    np.testing.assert_array_equal(longer.trace["log_det"][:, : old.shape[1]], old)


@pytest.mark.parametrize("name", kinds.UNFINISHED)
def test_a_checkpoint_resumes_to_its_planned_end(name, tmp_path):
    path = shutil.copy(SECOND / f"{name}.sbfa", tmp_path)
    fit = sbfa.resume(path, jobs=1)
    assert fit.trace["log_det"].shape == (2, 25)
    assert_has_target(fit, name)
    assert_same_draws(sbfa.load(path), fit)


@pytest.mark.filterwarnings("ignore::sbfa.DataWarning")
def test_the_call_that_began_a_checkpoint_still_finishes_it(tmp_path):
    path = shutil.copy(SECOND / "in_climb.sbfa", tmp_path)
    sampler = sbfa.Sampler(table(), correlated=True, model_error="learn")
    assert_has_target(sampler.run(200, 300, chains=2, thin=8, seed=1, checkpoint=path), "in_climb")


def test_the_names_of_factors_are_kept():
    fit = saved("explored")
    assert list(fit.loadings) == ["whole", "F2", "F3"]
    assert "domain" in fit.broad.members


@pytest.mark.parametrize("name", ["explored", "gaps_model_error", "ordinal", "covariates"])
def test_a_pickled_fit_is_the_same_as_its_file(name):
    fit = unpickled(name)
    assert type(fit) is sbfa.Posterior
    assert_has_figures(kinds.later_figures(fit), FIGURES[name])
    assert_has_target(fit, name)
    assert_same(fit.extend(8, jobs=1)._sample.draws, saved(name).extend(8, jobs=1)._sample.draws)


def test_a_pickled_sampler_runs_with_its_own_model():
    assert_has_target(unpickled("sampler").run(10, 20, chains=2, seed=1, jobs=1), "sampler")


@pytest.mark.parametrize("number", [0, 1])
def test_a_pickled_slab_is_the_prior_that_it_was(number):
    sampler = sbfa.Sampler(table(), slab=unpickled("slabs")[number], correlated=True)
    assert_has_target(sampler, f"slab {number}")


def test_a_pickled_estimator_transforms_as_it_did():
    clone = pytest.importorskip("sklearn.base").clone
    estimator = unpickled("estimator")
    np.testing.assert_allclose(estimator.transform(table()), unpickled("transformed"), atol=1e-8)
    assert clone(estimator).fit(table()).n_features_in_ == 8


def test_a_pickled_solution_has_its_figures():
    solution = unpickled("solution")
    assert type(solution) is sbfa.Solution
    assert_has_figures(kinds.solution_figures(solution), OBJECTS["solution"])
    np.testing.assert_allclose(unpickled("interval").lower, solution.interval().lower)


@pytest.mark.parametrize("name", ["level", "narrow level"])
def test_a_pickled_level_keeps_its_factors(name):
    level = unpickled(name)
    assert isinstance(level, sbfa.Level)
    assert kinds.level_facts(level) == OBJECTS[name]
    names = list(level.members)
    assert list(level.structure) == list(level.factor_correlations) == names
    assert list(level.probability.index) == names
    assert pickle.loads(pickle.dumps(level)).members == level.members


def test_a_pickled_summary_and_table_read_as_they_did(tmp_path):
    objects = {name: unpickled(name) for name in ("summary", "table")}
    assert kinds.texts(objects) == OBJECTS["texts"]
    assert all("<table" in each._repr_html_() for each in objects.values())
    objects["table"].save(tmp_path / "table.tex")
    assert "whole" in (tmp_path / "table.tex").read_text()


def test_small_results_are_kept():
    assert type(unpickled("simulation")) is type(sbfa.simulate(10, 5, 1))
    assert type(unpickled("prior")) is type(sbfa.sample_prior(5, draws=10))
    check = unpickled("residuals")
    assert type(check) is type(saved("explored").check_residuals(2))
    assert "residual" in repr(check).lower()
