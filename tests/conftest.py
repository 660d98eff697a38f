import gc
import os
from contextlib import contextmanager
from pathlib import Path

import pytest

# Idle BLAS threads spin, and would slow the tests that run beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_addoption(parser):
    parser.addoption("--share", metavar="K/N", help="run the Kth of every N selected tests")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if share := config.getoption("share"):
        first, step = map(int, share.split("/"))
        kept = items[first - 1 :: step]
        config.hook.pytest_deselected(items=[item for item in items if item not in kept])
        items[:] = kept


def pytest_collection_finish():
    """Spare every later collection a walk through all that has been imported."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data sets, which their licences keep out of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real data sets are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture
def small_budget(monkeypatch):
    """An automatic run of small data ends within some thousands of sweeps, whatever it draws."""
    monkeypatch.setattr("sbfa._sampling.stages.cost.BUDGET", 0.05)


@pytest.fixture
def no_diagnostics(monkeypatch):
    """They take as long as a short run, and change none of its draws."""
    monkeypatch.setattr("sbfa.Posterior._warn", lambda _: None)


@pytest.fixture
def limit_files():
    """Have the system fail each write beyond a size, as it does on a full disk."""
    resource = pytest.importorskip("resource")
    usual, most = resource.getrlimit(resource.RLIMIT_FSIZE)

    @contextmanager
    def limited(n_bytes):
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(n_bytes), most))
        try:
            yield lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (usual, most))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, (usual, most))

    return limited
