"""Build the C kernels and the Cython core. Everything else is in pyproject.toml."""

import os
import sys
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# SBFA_CHECKED=1 checks every index and adds the address and undefined-behaviour sanitizers.
CHECKED = os.environ.get("SBFA_CHECKED") == "1"
SHARED_MODULE = "sbfa._core._cython"

if sys.platform == "win32":
    LINK_FLAGS = []
    KERNEL_FLAGS = CYTHON_FLAGS = ["/O2", "/std:c11"]
elif CHECKED:
    LINK_FLAGS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    KERNEL_FLAGS = CYTHON_FLAGS = ["-O1", "-g1", *LINK_FLAGS]
else:
    # Neither flag changes a result: they only let the compiler ignore errno and trap flags.
    KERNEL_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fvisibility=hidden"]
    CYTHON_FLAGS = ["-O2", "-g0", "-fno-math-errno"]
    # Left to the interpreter's libm, exp and log would bind to glibc's oldest versions.
    LINK_FLAGS = ["-lm"]

HEADERS = sorted(map(str, Path("csrc").glob("*.h")))
KERNELS = sorted(map(str, Path("csrc").glob("*.c")))


class BuildExtensions(build_ext):
    def run(self) -> None:
        self.run_command("build_clib")
        self.parallel = self.parallel or os.cpu_count()
        super().run()


def extension(name: str, sources: list[str]) -> Extension:
    return Extension(
        name,
        sources,
        include_dirs=["csrc", np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        depends=HEADERS + KERNELS,
        extra_compile_args=CYTHON_FLAGS,
        extra_link_args=LINK_FLAGS,
    )


kernels = {"sources": KERNELS, "cflags": KERNEL_FLAGS, "obj_deps": {"": HEADERS}}
setup(
    libraries=[("sbfa_kernels", kernels)],
    cmdclass={"build_ext": BuildExtensions},
    ext_modules=cythonize(
        [extension("*", ["sbfa/_core/*.pyx"]), extension(SHARED_MODULE, [])],
        build_dir="build/checked" if CHECKED else "build/cython",
        shared_utility_qualified_name=SHARED_MODULE,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
            "auto_pickle": False,
        },
    ),
)
