"""What setup.py assumes of the sources, where a build beside numpy and SciPy would not notice."""

import re
from pathlib import Path

import pytest
import scipy.linalg

ROOT = Path(__file__).resolve().parents[2]
CIMPORT = re.compile(r"^(?:from ([\w.]+) cimport (.*)|cimport ([\w.]+))", re.MULTILINE)


def cimports():
    for path in (ROOT / "sbfa" / "_core").rglob("*.p[xy][dx]"):
        for module, names, whole_module in CIMPORT.findall(path.read_text("utf-8")):
            yield module or whole_module, names.split(", ")


def parameter_types(folder, module, routine):
    text = (folder / f"{module}.pxd").read_text("utf-8")
    declared = re.search(rf"void {routine}\(([^)]*)\)", text)
    assert declared, f"{folder / module}.pxd lacks {routine}"
    return re.findall(r"(\w+) \*", declared[1].replace("blas_int", "int"))


def test_the_core_cimports_only_what_an_isolated_build_has():
    packages = {module.partition(".")[0] for module, _ in cimports()}
    assert packages <= {"sbfa", "scipy", "libc", "cpython", "cython"}


@pytest.mark.parametrize("module", ["cython_blas", "cython_lapack"])
def test_each_routine_in_use_is_declared_as_scipy_declares_it(module):
    ours, theirs = ROOT / "build_support/scipy/linalg", Path(scipy.linalg.__file__).parent
    routines = [name for source, names in cimports() if source.endswith(module) for name in names]
    assert routines
    for routine in routines:
        assert parameter_types(ours, module, routine) == parameter_types(theirs, module, routine)
