"""The figures of docs/performance.md. Run it with nothing else on the machine.

The peers are Debian's r-cran-bayesfm and r-cran-mcmcpack, scikit-learn and mofapy2.
`wait --against FOLDER` also times the sbfa that is built there, and `--cache FILE` keeps its times.
"""

from ablation import (
    leave_out_births,
    leave_out_for_draws,
    leave_out_for_levels,
    leave_out_searches,
    leave_out_uncorrelated,
)
from peers import compare_answers, compare_samplers
from scaling import show_scaling
from step_costs import show_steps
from threadpoolctl import threadpool_limits
from waiting import check_budget, compare_demos, compare_waits, time_exploring
from workbench import run_parts

PARTS = {
    "wait": compare_waits,
    "demo": compare_demos,
    "explore": time_exploring,
    "budget": check_budget,
    "samplers": compare_samplers,
    "answers": compare_answers,
    "steps": show_steps,
    "scaling": show_scaling,
    "moves": leave_out_uncorrelated,
    "searches": leave_out_searches,
    "climb": leave_out_for_levels,
    "births": leave_out_births,
    "draws": leave_out_for_draws,
}

if __name__ == "__main__":
    with threadpool_limits(1):
        run_parts(__doc__, PARTS, seeds=5, against="", cache="")
