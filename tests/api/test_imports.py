"""What importing the package and fitting a model load."""

import subprocess
import sys

SCRIPT = """
import sys
import sbfa

assert not {"numpy", "scipy", "pandas"} & set(sys.modules)
fit = sbfa.Sampler(sbfa.simulate(40, 5, 1, seed=1).data).run(10, 10, chains=2, jobs=1)
fit.summary()
extras = {"matplotlib", "xarray", "arviz", "sklearn", "dask", "openpyxl", "pyreadstat", "rdata"}
assert not extras & set(sys.modules), extras & set(sys.modules)
"""


def test_a_fit_and_its_summary_load_no_optional_library():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
