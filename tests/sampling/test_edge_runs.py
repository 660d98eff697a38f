from dataclasses import replace

import numpy as np
import pytest
from sampling.runs import KINDS, SHORT, example, unconverged

import sbfa

pytestmark = unconverged


@pytest.mark.parametrize("make", [sbfa.Sampler, sbfa.Sampler.paper])
@pytest.mark.parametrize("n_variables", [3, 4, 5, 6])
def test_defaults_find_one_factor_among_few_variables(make, n_variables):
    data = sbfa.simulate(300, n_variables, 1, density=1, seed=0).data
    if n_variables == 3 and make is not sbfa.Sampler:
        with pytest.raises(ValueError, match="another leader_rule"):
            make(data)
        return
    fit = make(data).run(500, 500, chains=2, seed=1)
    assert fit.n_factors == 1
    assert (fit.inclusion.to_numpy() > 0.5).all()


@pytest.mark.parametrize("make", [sbfa.Sampler, sbfa.Sampler.paper])
def test_zero_factors_is_an_answer(make, tmp_path):
    make(sbfa.simulate(500, 8, 0, seed=0).data).run(500, 500, seed=1).save(tmp_path / "fit")
    fit = sbfa.load(tmp_path / "fit").extend(10)
    assert fit.n_factors == 0
    assert fit.loadings.shape == (8, 0)
    assert np.isfinite(fit.covariance).all(axis=None)


@pytest.mark.parametrize("kind", ["default", "paper", "tempered"])
@pytest.mark.parametrize("warmup", [0, 1, 2, 5, 13])
def test_the_shortest_runs(kind, warmup):
    fit = KINDS[kind]().run(1, warmup, chains=1, seed=1)
    assert (fit._sample.warmup, fit.trace["log_det"].shape) == (warmup, (1, 1))


@pytest.mark.parametrize("kind", ["default", "paper", "missing"])
@pytest.mark.parametrize(
    ("part", "value"),
    [("variances", np.nan), ("variances", 0.0), ("loadings", np.nan), ("loadings", np.inf)],
)
def test_a_state_that_is_not_finite_names_the_step_and_the_variable(kind, part, value):
    run = KINDS[kind]().run(**SHORT)._run
    point = run.chains[0].points[0]
    row = np.flatnonzero(point.loadings[:, 0])[-1]
    broken = getattr(point, part).copy()
    broken[(row, 0)[: broken.ndim]] = value
    chain = replace(run.chains[0], points=(point._replace(**{part: broken}),))
    fit = sbfa.Posterior(replace(run, chains=(chain, *run.chains[1:])))
    with pytest.raises(sbfa.SamplingError, match=rf"The \S+ step failed at variable 'y{row + 1}'"):
        fit.extend(10)


def test_the_data_are_not_modified():
    data = example(missing=True)
    sbfa.Sampler(data).run(**SHORT)
    assert data.equals(example(missing=True))
