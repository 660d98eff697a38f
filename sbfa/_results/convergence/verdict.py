"""Whether the chains give one answer, and if not, what differs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from sbfa._model.draws.mixing import rhat_and_ess
from sbfa._model.draws.sample import Sample
from sbfa._model.priors import FractionalSlab
from sbfa._results.convergence.agreement import (
    LEAST_IDENTIFIED,
    Problem,
    disagreements,
    of_the_count,
    too_few_identified,
)
from sbfa._results.convergence.level import of_the_broad_count, of_the_level
from sbfa._results.convergence.missed import missed_factor
from sbfa._results.convergence.modes import Modes, find_modes
from sbfa._results.convergence.wide import Reliance, compare_wide
from sbfa._results.key import given_count
from sbfa._results.levels import Levels, find_levels

_MOST_RHAT = 1.01
_LEAST_ESS = 400
_FEW_SWEEPS = 1000
_SHORTFALL_OF_MODES = 2
"""One of four chains that lies in another mode makes a greater one than this."""
_SHORTFALL_OF_A_ROUGH_COUNT = 9
"""Three times the standard error that converges. Beyond it a probability is the chains' share."""


@dataclass(frozen=True, eq=False)
class Convergence:
    problems: tuple[str, ...]
    advice: str
    modes: Modes
    """Chains grouped by the mode that they sit in, best first."""
    shortfall: float
    """About how many times as many draws would converge, if the chains are not stuck."""
    count_is_settled: bool
    """Whether the draws support a probability for the number of factors."""
    mixing: dict[str, tuple[float, float]] = field(default_factory=dict)
    """R-hat and effective draws by trace, where the narrow factors were judged."""
    reliance: Reliance | None = None
    """For wide data that fail the usual checks: what they were judged on instead."""
    levels: Levels | None = None
    """Where the verdict is about a level, and leaves the narrow factors open."""

    @property
    def converged(self) -> bool:
        return not self.problems

    @property
    def worst_mixing(self) -> tuple[float, float]:
        rhats, sizes = zip(*self.mixing.values(), strict=True)
        return max(rhats), min(sizes)


def assess(sample: Sample) -> Convergence:
    """Of what the run was to settle."""
    given = given_count(sample.settings)
    is_narrow = sample.settings.until == "narrow" or (sample.data.is_wide and given is None)
    if is_narrow or not _can_compare_levels(sample):
        return assess_narrow(sample)
    levels = find_levels(sample)
    count = levels.count if given is None else given
    if _is_sparse(sample, count):
        return assess_narrow(sample)
    of_count = of_the_broad_count(levels)
    problems = [*of_count * (given is None), *of_the_level(sample, levels, count)]
    together = (tuple(range(sample.n_chains)),)
    return replace(_verdict(sample, problems, together, _is_settled(of_count)), levels=levels)


def _can_compare_levels(sample: Sample) -> bool:
    """A chain can stay long in a pattern that is not identified. The rule does not mind that."""
    if not sample.settings.follows_rule:
        return not too_few_identified(sample)
    return _is_long_enough(sample) and sample.draws.identified.sum() >= LEAST_IDENTIFIED


def _is_long_enough(sample: Sample) -> bool:
    """For the halves of its chains to be compared, if unidentified draws count too."""
    return len(sample.draws) >= 2 * LEAST_IDENTIFIED * sample.n_chains


def _is_sparse(sample: Sample, count: int) -> bool:
    settings, draws = sample.settings, sample.draws
    is_exact = not settings.correlated or settings.model_error is None
    narrow = np.bincount(draws.n_columns[draws.identified]).argmax()
    return is_exact and not settings.key and count == narrow


def assess_narrow(sample: Sample) -> Convergence:
    mixing = {name: rhat_and_ess(trace) for name, trace in judged_traces(sample).items()}
    problems, reliance = _poor_mixing(mixing), None
    # Where wide data mix poorly, the usual comparisons would be long and beside the point.
    wide = sample.data.is_wide and _is_long_enough(sample)
    differences = [] if wide and problems else too_few_identified(sample) or disagreements(sample)
    if wide and (problems or differences):
        reliance = compare_wide(sample)
        problems, differences = [], list(reliance.problems)
        if not sample.draws.identified.any():
            differences += too_few_identified(sample)
    problems += differences
    is_far = any(each.shortfall > _SHORTFALL_OF_MODES for each in differences)
    modes = find_modes(sample) if is_far else (tuple(range(sample.n_chains)),)
    if len(modes) > 1:
        problems.insert(0, Problem(f"The chains sit in {len(modes)} different modes.", 10))
    can_count = reliance is None and not too_few_identified(sample)
    is_settled = can_count and _is_settled(of_the_count(sample))
    return replace(_verdict(sample, problems, modes, is_settled), mixing=mixing, reliance=reliance)


def _is_settled(of_count: list[Problem]) -> bool:
    return all(problem.shortfall <= _SHORTFALL_OF_A_ROUGH_COUNT for problem in of_count)


def _verdict(sample: Sample, problems: list[Problem], modes: Modes, settled: bool) -> Convergence:
    if not problems and (problems := missed_factor(sample)):
        settled = False
    if sample.n_chains == 1:
        problems.append(Problem("One chain cannot show that there is only one answer.", 1))
    shortfall = max((problem.shortfall for problem in problems), default=1.0)
    advice = _advise(sample, len(modes) > 1, shortfall) if problems else ""
    return Convergence(tuple(each.text for each in problems), advice, modes, shortfall, settled)


class LastVerdict:
    """A judge that keeps its last verdict, since a run ends on the draws that were judged last."""

    def __init__(self, judge: Callable[[Sample], Convergence]) -> None:
        self._judge = judge
        self._last: tuple[np.ndarray, Convergence] | None = None

    def __call__(self, sample: Sample) -> Convergence:
        self._last = sample.draws.log_det, self._judge(sample)
        return self._last[1]

    def on(self, sample: Sample) -> Convergence | None:
        if self._last and np.array_equal(self._last[0], sample.draws.log_det):
            return self._last[1]
        return None


def judged_traces(sample: Sample) -> dict[str, np.ndarray]:
    """By chain and draw. A single chain is cut in two."""
    draws, n_rows = sample.draws, max(sample.n_chains, 2)
    flat = {
        "n_factors": draws.n_columns,
        "model_size": draws.model_size,
        "log_det": draws.log_det,
        "signal": draws.signal,
    } | draws.single_parameters
    flat.pop("effective_rows", None)  # it has the ranks of model_error
    length = len(draws) // n_rows
    return {name: each[: n_rows * length].reshape(n_rows, length) for name, each in flat.items()}


def _poor_mixing(mixing: dict[str, tuple[float, float]]) -> list[Problem]:
    problems = []
    name = max(mixing, key=lambda name: mixing[name][0])
    if (rhat := mixing[name][0]) > _MOST_RHAT:
        # Rounding up keeps 1.0101 from reading as 1.010.
        shown = f"{np.ceil(rhat * 1000) / 1000:.3f}" if rhat < 10 else "above 10"
        text = f"R-hat is {shown} for {name}; it should be at most {_MOST_RHAT}."
        problems.append(Problem(text, (rhat - 1) / (_MOST_RHAT - 1)))
    name = min(mixing, key=lambda name: mixing[name][1])
    if (ess := mixing[name][1]) < _LEAST_ESS:
        text = f"{name} has {ess:.0f} effective draws; it needs {_LEAST_ESS}."
        problems.append(Problem(text, _LEAST_ESS / max(ess, 1)))
    return problems


def _advise(sample: Sample, stuck: bool, shortfall: float) -> str:
    if sample.n_chains == 1:
        return "Run four chains, as is the default."
    if sample.settings.moves == "paper":
        # The fractional slab gets none of the further moves.
        slab = " with AdaptiveSlab()" * isinstance(sample.settings.slab, FractionalSlab)
        return f"Use moves='default'{slab}, which mixes faster, or run longer: fit.extend(draws)."
    if stuck and sample.can_temper and len(sample.ladder) == 1:
        first = "Run longer. If the modes remain, use" if sample.sweeps < _FEW_SWEEPS else "Use"
        return f"{first} Sampler(..., tempering=True), which lets chains cross between modes."
    more = int(np.clip(2 * shortfall, 2, 10)) * sample.sweeps
    longer = f"Run longer, with fit.extend({more})."
    if stuck:
        return f"{longer} If the modes remain, report only what they have in common."
    return longer
