import warnings

import pytest
from sampling.runs import KINDS, SHORT

import sbfa


@pytest.fixture(scope="module")
def sampler():
    return KINDS["default"]()


@pytest.fixture(scope="module")
def fit(sampler):
    with warnings.catch_warnings(action="ignore", category=sbfa.ConvergenceWarning):
        return sampler.run(**SHORT)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.sbfa"


@pytest.fixture
def saved(fit, path):
    fit.save(path)
    return path
