import pytest
from sampling.runs import blas_threads
from threadpoolctl import threadpool_limits


@pytest.fixture
def two_blas_threads():
    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("this BLAS does not let its threads be set")
        yield
