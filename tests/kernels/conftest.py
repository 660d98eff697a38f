"""Build the C kernels into a library for these tests alone."""

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).resolve().parent
SOURCES = HERE.parents[1] / "csrc"
# The plain references and the statistical assertions are shared with the tests next door.
sys.path.insert(0, str(HERE.parent / "core"))

FLAGS = ["-O2", "-fno-math-errno", "-fno-trapping-math"]
if os.environ.get("SBFA_CHECKED") == "1":
    FLAGS = ["-O1", "-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


class Kernels:
    """Calls C with Python's ints and floats, and arrays as pointers."""

    def __init__(self, path):
        self.library = ctypes.CDLL(str(path))
        self._bits = np.random.SFC64()  # one for all seeds, since its `ctypes` is slow to make

    def call(self, name, *arguments, returns=None):
        function = getattr(self.library, name)
        function.restype = {None: None, int: ctypes.c_int, float: ctypes.c_double}[returns]
        return function(*map(self._convert, arguments))

    def seed(self, seed):
        self._bits.state = np.random.SFC64(seed).state
        self.library.use_bits(self._bits.ctypes.state, self._bits.ctypes.next_uint64)

    def pad(self, array):
        """A copy with zeros up to the kernels' width, on every axis."""
        padded = np.zeros(list(map(self.library.padded, array.shape)), array.dtype)
        padded[tuple(map(slice, array.shape))] = array
        return padded

    @staticmethod
    def _convert(argument):
        if isinstance(argument, np.ndarray):
            assert argument.flags.c_contiguous
            return ctypes.c_void_p(argument.ctypes.data)
        # An integer as wide as a pointer serves for both int and ptrdiff_t.
        return (ctypes.c_double if isinstance(argument, float) else ctypes.c_ssize_t)(argument)


def build(tmp_path_factory, name, *flags):
    """Parallel workers share one build."""
    fcntl = pytest.importorskip("fcntl")
    compiler = shlex.split(os.environ.get("CC", "cc"))
    if not shutil.which(compiler[0]):
        pytest.skip("the kernel tests need a C compiler: cc, or the one that CC names")
    folder = tmp_path_factory.getbasetemp()
    library = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / f"{name}.so"
    sources = [HERE / "shim.c", *sorted(SOURCES.glob("*.c"))]
    with library.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not library.exists():
            command = [*compiler, *FLAGS, *flags, "-shared", "-fPIC", f"-I{SOURCES}", *sources]
            subprocess.run([*command, "-o", library, "-lm"], check=True)
    return Kernels(library)


@pytest.fixture(scope="session")
def usual_kernels(tmp_path_factory):
    return build(tmp_path_factory, "usual")


@pytest.fixture(scope="session")
def plain_kernels(tmp_path_factory):
    """It stands in for other compilers, so what this one's optimiser makes of it is no matter."""
    kernels = build(tmp_path_factory, "plain", "-DSBFA_PLAIN_C", "-O0")
    assert kernels.call("lanes_in_use", returns=int) == 1
    return kernels


@pytest.fixture(params=["usual_kernels", "plain_kernels"])
def kernels(request):
    """With vector types, and as a compiler without them would build it."""
    return request.getfixturevalue(request.param)
