"""The figures of docs/performance.md. Run it with nothing else on the machine.

The peers are Debian's r-cran-bayesfm and r-cran-mcmcpack, scikit-learn and mofapy2.
"""

from peers import compare_answers, compare_samplers
from scaling import show_scaling
from step_costs import show_steps
from threadpoolctl import threadpool_limits
from workbench import run_parts

PARTS = {
    "samplers": compare_samplers,
    "answers": compare_answers,
    "steps": show_steps,
    "scaling": show_scaling,
}

if __name__ == "__main__":
    with threadpool_limits(1):
        run_parts(__doc__, PARTS)
