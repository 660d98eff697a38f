"""Where a sweep's time goes, and what its random numbers and matrix products alone would cost."""

import ctypes
import subprocess
import tempfile
import time
import timeit
from collections import Counter
from pathlib import Path

import numpy as np
from workbench import MAX_FACTORS, chosen, load, print_header, print_row, timed

import sbfa
from sbfa._core.pairs.given import GivenPairs
from sbfa._core.shared.state import State
from sbfa._core.shared.step import Context
from sbfa._core.shared.stream import Stream
from sbfa._core.shared.sweep import Sweep
from sbfa._sampling.sweeps import sweep_steps
from sbfa._sampling.target import Target

SWEEPS = 1000
COUNTING_LOOP = """
#include "sbfa_counting.h"
void repeat(int times, int m, int k, int64_t *starts, int32_t *rows, int32_t *work, uint8_t *out)
{
    while (times--)
        sbfa_counting_rule(m, k, starts, rows, work, out);
}
"""


MODELS = {
    "paper's moves": {"moves": "paper", "pairs": False},
    "default": {},
    "correlated": {"correlated": True, "model_error": "learn"},
}


def warmed_up(name, model):
    sampler = sbfa.Sampler(load(name), max_factors=MAX_FACTORS[name], **MODELS[model])
    run = sampler.run(10, 600, chains=2, seed=1, jobs=1)._run
    target, bits = Target.of(run.data, run.settings), np.random.SFC64(1)
    context = Context(target.model(run.stage.short_weight), target.data(target.n_obs), Stream(bits))
    steps = sweep_steps(context, run.settings, run.stage.effort)
    return context, steps, run.chains[0].points[0], bits, target


def step_name(step):
    inner = step.steps[0] if isinstance(step, Sweep) and step.steps else step
    return type(inner).__module__.rpartition(".")[2]


def seconds_by_step(context, steps, point):
    state = State(context.model, *point)
    seconds, nothing, clock = Counter(), Sweep(context, []), time.thread_time
    for _ in range(SWEEPS):
        for step in [*steps, nothing]:
            start = clock()
            step(state)
            seconds[step] += clock() - start
    by_name = Counter()
    for step in (each for each in steps if step_name(each) != "sweep"):
        by_name[step_name(step)] += max(seconds[step] - seconds[nothing], 0) / SWEEPS
    return by_name


def with_inner_steps(seconds, context, steps, point):
    """Share out the time of the steps that run given the pairs, as it falls without any pair."""
    if not isinstance(steps[-1], GivenPairs):
        return seconds
    unpaired = point._replace(partners=None, pair_loadings=None)
    inner, whole = seconds_by_step(context, steps[-1].inner.steps, unpaired), seconds["given"]
    inner = Counter({name: each * min(whole / inner.total(), 1) for name, each in inner.items()})
    return seconds + inner - Counter(given=inner.total())


def floor(root, n_columns, n_random):
    """A normal draw for each random number used, and the products behind F, F'Y and F'F."""
    rng, out = np.random.Generator(np.random.SFC64(1)), np.empty(10_000)
    normal = min(timeit.repeat(lambda: rng.standard_normal(out=out), number=1, repeat=50)) / 1e4
    weights = rng.standard_normal((100, n_columns, root.shape[1]))

    def products():
        factors = weights @ root.T
        return factors @ root, factors @ factors.transpose(0, 2, 1)

    return n_random * normal + min(timeit.repeat(products, number=1, repeat=20)) / 100


def show_steps(options):
    columns, totals = {}, []
    for name in chosen(MAX_FACTORS, options):
        for model in MODELS:
            context, steps, point, bits, target = warmed_up(name, model)
            seconds = seconds_by_step(context, steps, point)
            # The last word of SFC64's state counts its draws.
            n_random = int(bits.state["state"]["state"][3]) / SWEEPS
            columns[f"{name}, {model}"] = with_inner_steps(seconds, context, steps, point)
            least = floor(target.root, point.loadings.shape[1], n_random)
            totals.append((1e6 * seconds.total(), seconds.total() / least))
    print_header("Step", *columns)
    for step in sorted({step for seconds in columns.values() for step in seconds}):
        shares = (f"{s[step] / s.total():.0%}" if step in s else "" for s in columns.values())
        print_row(f"`{step}`", *shares)
    print_row("Microseconds a sweep", *(total for total, _ in totals))
    print_row("Times the floor", *(ratio for _, ratio in totals))


def counting_rule_microseconds():
    sources, times = Path(__file__).resolve().parents[2] / "csrc", 200_000
    with tempfile.TemporaryDirectory() as folder:
        loop, library = Path(folder) / "loop.c", Path(folder) / "loop.so"
        loop.write_text(COUNTING_LOOP)
        files = [loop, sources / "sbfa_counting.c"]
        subprocess.run(
            ["cc", "-O3", "-shared", "-fPIC", f"-I{sources}", *files, "-o", library], check=True
        )
        repeat = ctypes.CDLL(str(library)).repeat
    pattern = sbfa.simulate(1, 73, 12, density=0.3, seed=1).loadings.to_numpy() != 0
    starts, rows = np.r_[0, pattern.sum(axis=0).cumsum()], np.nonzero(pattern.T)[1]
    arrays = starts, rows.astype(np.int32), np.empty(85, np.int32), np.empty(12, np.uint8)
    pointers = (ctypes.c_void_p(array.ctypes.data) for array in arrays)
    return 1e6 * timed(repeat, times, 73, 12, *pointers)[1] / times
