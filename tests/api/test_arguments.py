from inspect import signature

import numpy as np
import pytest
from sampling.runs import SHORT, example, unconverged

import sbfa

pytestmark = unconverged

NOT_COUNTS = [(2.5, TypeError), ("3", TypeError), (True, TypeError), (-2, ValueError)]
NOT_POSITIVE = [0, -1, np.nan, np.inf, "1", True, [1]]


def cases(*names):
    return [(name, value, error) for name in names for value, error in NOT_COUNTS]


@pytest.fixture(scope="module")
def sampler():
    return sbfa.Sampler(example())


@pytest.mark.parametrize("make", [sbfa.Sampler, sbfa.Sampler.paper])
@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        *cases("max_factors", "max_spurious"),
        ("max_factors", 0, ValueError),
        ("max_factors", 4, ValueError),
        ("max_spurious", 0, ValueError),
        ("max_spurious", None, TypeError),
        ("max_spurious", 10**12, ValueError),
        ("slab", "fractional", TypeError),
        ("slab", sbfa.GaussianSlab, TypeError),
        ("slab", sbfa.SparsityPrior(), TypeError),
        ("sparsity", 2, TypeError),
        ("variances", None, TypeError),
        ("leader_rule", "glt", ValueError),
        ("moves", ["paper"], ValueError),
        ("boost", False, ValueError),
        ("standardize", "no", ValueError),
        ("standardize", None, ValueError),
        ("tempering", "yes", ValueError),
        ("tuning", {"shift": 0.2}, TypeError),
        ("n_factors", "two", TypeError),
        ("n_components", 2, TypeError),
    ],
)
def test_sampler(make, name, value, error):
    with pytest.raises(error, match=name):
        make(example(), **{name: value})


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        *cases("draws", "warmup", "chains", "thin", "seed", "jobs"),
        *((name, 0, ValueError) for name in ("draws", "chains", "thin", "jobs")),
        *((name, 10**30, ValueError) for name in ("draws", "warmup", "chains", "thin")),
        ("chains", None, TypeError),
        ("thin", 121, ValueError),
        ("seed", np.random.default_rng(0), TypeError),
        ("executor", "processes", TypeError),
        ("progress", "yes", ValueError),
        ("checkpoint", True, TypeError),
    ],
)
def test_run(sampler, name, value, error, tmp_path):
    with pytest.raises(error, match=name):
        sampler.run(**SHORT | {"checkpoint": tmp_path / "fit", name: value})
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("draws", "error"), [*NOT_COUNTS, (0, ValueError), (None, ValueError), (10**30, ValueError)]
)
def test_extend(sampler, draws, error):
    with pytest.raises(error, match="draws"):
        sampler.run(5, 0, seed=1).extend(draws)


def test_numpy_integers_serve_as_counts(sampler):
    counts = {name: np.int64(value) for name, value in SHORT.items()}
    assert sampler.run(**counts, thin=np.int8(2), jobs=-1).trace["log_det"].shape == (2, 60)


def test_draws_beyond_memory_are_refused_at_once(sampler):
    with pytest.raises(sbfa.DataError, match=r"memory.*thin"):
        sampler.run(10**13, thin=1)
    with pytest.raises(sbfa.DataError, match=r"memory.*thin"):
        sampler.run(5, 0, thin=1, seed=1).extend(10**13)


@pytest.mark.parametrize(
    ("prior", "name", "others"),
    [
        (sbfa.HierarchicalSlab, "shape", {}),
        (sbfa.HierarchicalSlab, "mean", {}),
        (sbfa.GaussianSlab, "variance", {}),
        (sbfa.FractionalSlab, "fraction", {}),
        (sbfa.SparsityPrior, "loadings_per_row", {}),
        (sbfa.SparsityPrior, "a0", {}),
        (sbfa.SparsityPrior, "b0", {}),
        (sbfa.HeywoodPrior, "shape", {}),
        (sbfa.HeywoodPrior, "nu", {}),
        (sbfa.InverseGammaPrior, "shape", {"scale": 1}),
        (sbfa.InverseGammaPrior, "scale", {"shape": 1}),
        *(
            (sbfa.Tuning, name, {})
            for name in ("shift", "switch", "add", "split", "split_shapes", "working_rate")
        ),
    ],
)
def test_priors_take_positive_numbers(prior, name, others):
    for value in NOT_POSITIVE:
        with pytest.raises((TypeError, ValueError), match=name):
            prior(**{name: value}, **others)


@pytest.mark.parametrize(
    ("prior", "arguments", "message"),
    [
        (sbfa.FractionalSlab, {"fraction": 1}, "between 0 and 1"),
        (sbfa.HeywoodPrior, {"shape": 1}, "above 1"),
        (sbfa.SparsityPrior, {"a0": 1, "loadings_per_row": 1}, "not both"),
        (sbfa.Tuning, {"shift": 0.5, "switch": 0.5}, "below 1"),
        (sbfa.Tuning, {"split_proposal": "uniform"}, "squared-beta"),
    ],
)
def test_priors_other_limits(prior, arguments, message):
    with pytest.raises(ValueError, match=message):
        prior(**arguments)


@pytest.mark.filterwarnings("ignore::sbfa.DataWarning")
@pytest.mark.parametrize("n_obs", [5, 8])
def test_the_fractional_slab_needs_more_rows_than_columns(n_obs):
    with pytest.raises(sbfa.DataError, match=rf"{n_obs} observations of 8.*AdaptiveSlab"):
        sbfa.Sampler.paper(example()[:n_obs])


def test_tempering_is_refused_where_it_cannot_work():
    with pytest.raises(ValueError, match="tempering='auto'"):
        sbfa.Sampler.paper(example(), tempering=True)


def test_the_settings_give_back_every_argument_that_is_not_about_the_data(sampler):
    of_data = ("data", "ordinal", "tails", "covariates", "lags", "drop_careless")
    expected = [name for name in signature(sbfa.Sampler).parameters if name not in of_data]
    assert list(sampler._settings.arguments) == expected
