"""How time and memory grow with the data, the settings and the cores."""

import gc
import multiprocessing
import re
import time
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import median

from step_costs import counting_rule_microseconds
from workbench import chosen, load, print_header, print_row, summarised_fit, timed

import sbfa
from sbfa._api.posterior import Posterior
from sbfa._sampling.chains import advance
from sbfa._sampling.target import Target


def sweep_ratio(first, second, sweeps):
    """The cost of a sweep, second over first. Taking turns evens out the machine's noise."""
    runs = [each.run(10, 400, chains=1, seed=1)._run for each in (first, second)]
    # Both get the same moves, whatever their warm-ups tuned.
    effort = runs[0].stage.effort

    def seconds(run):
        stage = replace(run.stage, effort=effort)
        target, chain = Target.of(run.data, run.settings), run.chains[0]
        return timed(advance, target, stage, chain, chain.position + sweeps, None)[1]

    return median(seconds(runs[1]) / seconds(runs[0]) for _ in range(7))


def in_new_process(function, *arguments):
    """What the function returns, and the process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(with_peak_memory, function, *arguments).result()


def with_peak_memory(function, *arguments):
    warnings.simplefilter("ignore")
    result = function(*arguments)
    # getrusage would report the parent's peak, which a child inherits.
    status = Path("/proc/self/status").read_text()
    return result, int(re.search(r"VmHWM:\s+(\d+)", status)[1]) * 1024 / 1e6


def wide_data(n_variables):
    return sbfa.simulate(200, n_variables, 5, density=0.3, seed=1).data


def sweep_megabytes(n_variables):
    run = sbfa.Sampler(wide_data(n_variables)).run(10, 50, chains=1, seed=1)._run
    tracemalloc.start()
    advance(Target.of(run.data, run.settings), run.stage, run.chains[0], 20, None)
    return tracemalloc.get_traced_memory()[1] / 1e6


def fit_wide():
    return summarised_fit(wide_data(20_000), {"seed": 1}).n_factors


def post_processing_share():
    prior = sbfa.SparsityPrior(a0=0.05, b0=0.1)
    options = {"max_factors": 20, "max_spurious": 4, "sparsity": prior}
    run = {"draws": 100_000, "warmup": 50_000, "seed": 1}
    fit, total = timed(summarised_fit, load("medium"), run, sbfa.Sampler.paper, **options)
    finished = fit._run
    del fit
    gc.collect()
    return timed(lambda: str(Posterior(finished).summary()))[1] / total


def two_core_gain():
    sampler = sbfa.Sampler(load("medium"), max_factors=20, moves="paper")

    def seconds(chains):
        start = time.perf_counter()
        sampler.run(100, 10_000, chains=chains, seed=1)
        return time.perf_counter() - start

    return median(2 * seconds(1) / seconds(2) for _ in range(3))


def by_observations():
    samplers = (sbfa.Sampler(sbfa.simulate(n, 25, 5, seed=1).data) for n in (1000, 10**6))
    print_row("A sweep at T = 1,000,000 over one at 1,000", sweep_ratio(*samplers, 3000))


def by_variables():
    samplers = (sbfa.Sampler(wide_data(m)) for m in (200, 2000))
    print_row("A sweep at m = 2,000 over one at 200: time", sweep_ratio(*samplers, 150))
    few, many = (in_new_process(sweep_megabytes, m)[0] for m in (200, 2000))
    print_row("The same: memory", many / few)


def by_max_factors():
    for name, most in (("small", 5), ("medium", 18)):
        samplers = (sbfa.Sampler(load(name), max_factors=k) for k in (most, 2 * most))
        label = f"A sweep at `max_factors={2 * most}` over one at {most}, on {name}"
        print_row(label, sweep_ratio(*samplers, 2000))


def by_cores():
    print_row("Two chains on two cores over one chain", two_core_gain())


def at_20_000_variables():
    n_factors, peak = in_new_process(fit_wide)
    print_row(
        f"Peak MB of a default run at m = 20,000, T = 200 ({n_factors} of 5 factors found)", peak
    )


def at_the_papers_length():
    share, peak = in_new_process(post_processing_share)
    print_row("Peak MB for the paper's run on medium, four chains", peak)
    print_row("Its share of time in post-processing", f"{share:.1%}")


def of_the_counting_rule():
    print_row("Microseconds for the counting rule on 73 x 12", counting_rule_microseconds())


MEASURES = {
    "observations": by_observations,
    "variables": by_variables,
    "max_factors": by_max_factors,
    "cores": by_cores,
    "wide": at_20_000_variables,
    "paper": at_the_papers_length,
    "counting": of_the_counting_rule,
}


def show_scaling(options):
    print_header("Measure", "Value")
    for name in chosen(MEASURES, options):
        MEASURES[name]()
