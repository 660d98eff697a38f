import warnings

import pytest
from sampling.runs import KINDS, short_fit

import sbfa


@pytest.fixture(scope="session")
def sampler():
    return KINDS["default"]()


@pytest.fixture(scope="session")
def fit():
    with warnings.catch_warnings(action="ignore", category=sbfa.ConvergenceWarning):
        return short_fit("default")


@pytest.fixture(scope="session")
def saved_bytes(fit, tmp_path_factory):
    fit.save(path := tmp_path_factory.mktemp("saved") / "fit.sbfa")
    return path.read_bytes()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.sbfa"


@pytest.fixture
def saved(saved_bytes, path):
    path.write_bytes(saved_bytes)
    return path
