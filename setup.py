"""Build the C kernels and the Cython core. Everything else is in pyproject.toml."""

import gc
import os
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_clib import build_clib
from setuptools.command.build_ext import build_ext

# SBFA_CHECKED=1 checks every index and adds the address and undefined-behaviour sanitizers.
CHECKED = os.environ.get("SBFA_CHECKED") == "1"
SHARED_MODULE = "sbfa._core._cython"
GENERATED = Path("build/checked" if CHECKED else "build/cython")
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
JOBS = min(CORES, 32)  # Windows refuses a pool of more than 61 processes

if sys.platform == "win32":
    LINK_FLAGS = []
    KERNEL_FLAGS = CYTHON_FLAGS = SHARED_FLAGS = ["/O2", "/std:c11"]
elif CHECKED:
    LINK_FLAGS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    KERNEL_FLAGS = CYTHON_FLAGS = SHARED_FLAGS = ["-O1", "-g1", *LINK_FLAGS]
else:
    # Neither flag changes a result: they only let the compiler ignore errno and trap flags.
    KERNEL_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fvisibility=hidden"]
    # gcc leaves Cython's start-up code unoptimised, and clang ignores the attribute. A frame
    # pointer there would make gcc withhold its register from the optimised functions too.
    COLD = '__attribute__((optimize("O0", "omit-frame-pointer")))'
    CYTHON_FLAGS = [
        "-O2",
        "-g0",
        "-fno-math-errno",
        f"-DCYTHON_SMALL_CODE={COLD}",
        "-Wno-attributes",
    ]
    # No sweep runs the shared module's code, and optimising it takes as long as five others.
    SHARED_FLAGS = ["-Og", "-g0"]
    # Left to the interpreter's libm, exp and log would bind to glibc's oldest versions.
    LINK_FLAGS = ["-lm"]

HEADERS = sorted(map(str, Path("csrc").glob("*.h")))
KERNELS = sorted(map(str, Path("csrc").glob("*.c")))
# The longest first, so that the cores finish together.
MODULES = sorted(Path("sbfa/_core").rglob("*.pyx"), key=lambda path: (-path.stat().st_size, path))
# Sweeps touch no Python object, so Cython's short cuts through them only lengthen the build.
SHORT_CUTS = ("USE_PYLONG_INTERNALS", "USE_PYLIST_INTERNALS", "UNPACK_METHODS", "FAST_THREAD_STATE")
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
    "binding": False,
}


class BuildKernels(build_clib):
    def build_libraries(self, libraries: list[tuple[str, dict]]) -> None:
        def compiled(source: str) -> str:
            return self.compiler.compile([source], self.build_temp, extra_postargs=KERNEL_FLAGS)[0]

        ((name, library),) = libraries
        first, *others = library["sources"]
        # A compiler sets itself up on its first call, which two threads must not share.
        objects = [compiled(first)]
        with ThreadPoolExecutor(JOBS) as pool:
            objects += pool.map(compiled, others)
        self.compiler.create_static_lib(objects, name, self.build_clib)


class BuildExtensions(build_ext):
    def run(self) -> None:
        self.run_command("build_clib")
        self.parallel = self.parallel or JOBS
        super().run()

    def build_extensions(self) -> None:
        translate(self.extensions)
        super().build_extensions()


def module_name(source: Path) -> str:
    return ".".join(source.with_suffix("").parts)


def extension(name: str, sources: list[str], flags: list[str]) -> Extension:
    return Extension(
        name,
        sources,
        include_dirs=["csrc"],
        define_macros=[(f"CYTHON_{name}", "0") for name in SHORT_CUTS],
        depends=HEADERS + KERNELS,
        extra_compile_args=flags,
        extra_link_args=LINK_FLAGS,
    )


def declare_blas() -> list[str]:
    """The folders with declarations of SciPy's BLAS, and of its integer type.

    Installing SciPy only for these would add a fifth to the install. Where it is present its
    own are used, since from 1.18 on it may have been built with 64-bit integers.
    """
    scipy, line = find_spec("scipy"), "ctypedef int blas_int\n"
    if scipy and "blas_int" in (Path(scipy.origin).parent / "linalg/cython_blas.pxd").read_text():
        line = "from scipy.linalg.cython_blas cimport blas_int\n"
    GENERATED.mkdir(parents=True, exist_ok=True)
    write_if_changed(GENERATED / "blas_int.pxi", line)
    return [str(GENERATED)] if scipy else [str(GENERATED), "build_support"]


def translate(extensions: list[Extension]) -> None:
    """Replace each module's sources with the C that Cython makes of them."""
    to_c = partial(
        cythonize,
        build_dir=str(GENERATED),
        include_path=[".", *declare_blas()],
        shared_utility_qualified_name=SHARED_MODULE,
        compiler_directives=DIRECTIVES,
    )
    # Cython's own pool would wait for the shared module, and it spends a fifth of its time in
    # needless collections.
    with ProcessPoolExecutor(JOBS, initializer=gc.set_threshold, initargs=[100_000]) as pool:
        results = pool.map(to_c, [Extension(each.name, each.sources) for each in extensions])
        for each, (result,) in zip(extensions, results, strict=True):
            each.sources = result.sources


def write_if_changed(path: Path, text: str) -> None:
    """A new date would make the next build start again."""
    if not path.exists() or path.read_text("utf-8") != text:
        path.write_text(text, "utf-8")


# Worker processes may import this file.
if __name__ == "__main__":
    setup(
        libraries=[("sbfa_kernels", {"sources": KERNELS})],
        cmdclass={"build_clib": BuildKernels, "build_ext": BuildExtensions},
        ext_modules=[
            extension(SHARED_MODULE, [], SHARED_FLAGS),
            *(extension(module_name(path), [str(path)], CYTHON_FLAGS) for path in MODULES),
        ],
    )
