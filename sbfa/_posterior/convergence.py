"""Whether the chains give one answer, and if not, what differs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from sbfa._draws import Draws
from sbfa._posterior.matching import aligned, evenly_spaced, match, mean_loadings
from sbfa._priors import FractionalSlab
from sbfa._sample import Sample
from sbfa._types import Floats

_MOST_RHAT = 1.01
_LEAST_ESS = 400
_LEAST_IDENTIFIED = 20
"""In each half of each chain."""
_DRAWS_TO_MATCH = 4000

# Two runs agree if probabilities and loadings are within 0.1 and model sizes within 3%.
# These standard errors put each of those gaps at least 3.5 standard errors of a difference away.
_MOST_PROBABILITY_ERROR = 0.02
_MOST_LOADING_ERROR = 0.02
_MOST_SIZE_ERROR = 0.006
_SIZE_ERROR_FLOOR = 0.05
_MODE_GAP = 0.2
_PARTS = 3
_FEW_SWEEPS = 1000


@dataclass(frozen=True, eq=False)
class Convergence:
    table: pd.DataFrame
    problems: tuple[str, ...]
    advice: str
    modes: tuple[tuple[int, ...], ...]
    """Chains grouped by the mode that they sit in, best first."""
    shortfall: float
    """About how many times as many draws would converge, if the chains are not stuck."""

    @property
    def converged(self) -> bool:
        return not self.problems


@dataclass(frozen=True)
class _Problem:
    text: str
    shortfall: float


def assess(sample: Sample) -> Convergence:
    table = _diagnose(sample)
    disagreements = _disagreements(sample)
    problems = [*_poor_mixing(table), *disagreements]
    modes = _find_modes(sample) if disagreements else (tuple(range(sample.n_chains)),)
    if len(modes) > 1:
        problems.insert(0, _Problem(f"The chains sit in {len(modes)} different modes.", 10))
    if sample.n_chains == 1:
        problems.append(_Problem("One chain cannot show that there is only one answer.", 1))
    shortfall = max((problem.shortfall for problem in problems), default=1.0)
    advice = _advise(sample, len(modes) > 1, shortfall) if problems else ""
    return Convergence(table, tuple(problem.text for problem in problems), advice, modes, shortfall)


def _diagnose(sample: Sample) -> pd.DataFrame:
    draws = sample.draws
    traces = {
        "n_factors": draws.n_columns,
        "model_size": draws.model_size,
        "log_det": draws.log_det,
        "signal": draws.signal,
    }
    rows = [_diagnose_trace(trace.reshape(sample.n_chains, -1)) for trace in traces.values()]
    return pd.DataFrame(rows, index=list(traces), columns=["rhat", "ess_bulk", "ess_tail"])


def _diagnose_trace(trace: np.ndarray) -> tuple[float, float, float]:
    if trace.shape[1] < 8:
        return np.inf, 0.0, 0.0
    if trace.min() == trace.max():
        return 1.0, float(trace.size), float(trace.size)
    trace = trace.astype(float)
    if len(trace) == 1:
        trace = trace[0, : trace.size // 2 * 2].reshape(2, -1)
    # A count can be constant within a chain, or above a quantile: that divides by zero.
    with np.errstate(divide="ignore", invalid="ignore"):
        rhat = float(array_stats.rhat(trace))
        bulk = float(array_stats.ess(trace, method="bulk"))
        tail = float(array_stats.ess(trace, method="tail", prob=(0.05, 0.95)))
    return np.inf if np.isnan(rhat) else rhat, bulk, bulk if np.isnan(tail) else tail


def _poor_mixing(table: pd.DataFrame) -> list[_Problem]:
    problems = []
    rhat, ess = table["rhat"], table["ess_bulk"]
    if rhat.max() > _MOST_RHAT:
        # Rounding up keeps 1.0101 from reading as 1.010.
        shown = f"{np.ceil(rhat.max() * 1000) / 1000:.3f}" if rhat.max() < 10 else "above 10"
        text = f"R-hat is {shown} for {rhat.idxmax()}; it should be at most {_MOST_RHAT}."
        problems.append(_Problem(text, (rhat.max() - 1) / (_MOST_RHAT - 1)))
    if ess.min() < _LEAST_ESS:
        text = f"{ess.idxmin()} has {ess.min():.0f} effective draws; it needs {_LEAST_ESS}."
        problems.append(_Problem(text, _LEAST_ESS / max(ess.min(), 1)))
    return problems


def _disagreements(sample: Sample) -> list[_Problem]:
    """Compare the halves of all chains on what the summary reports."""
    draws, n_halves = sample.draws, 2 * sample.n_chains
    half = np.arange(len(draws)) * n_halves // len(draws)
    counts = np.zeros((n_halves, sample.settings.max_factors + 1))
    np.add.at(counts, (half[draws.identified], draws.n_columns[draws.identified]), 1)
    totals = counts.sum(axis=1)
    if totals.min() < _LEAST_IDENTIFIED:
        text = f"Too few draws are identified ({totals.sum():.0f}) to compare the chains."
        return [_Problem(text, _LEAST_IDENTIFIED / max(totals.min(), 1))]

    problems = []
    error = _standard_error(counts / totals[:, None], totals)
    if error.max() > _MOST_PROBABILITY_ERROR:
        n_factors = int(error.argmax())
        shares = counts[:, n_factors] / totals
        text = (
            f"The probability of {n_factors} factors runs from {shares.min():.2f} to "
            f"{shares.max():.2f} across the halves of the chains."
        )
        problems.append(_Problem(text, (error.max() / _MOST_PROBABILITY_ERROR) ** 2))

    sizes = np.bincount(half, draws.model_size * draws.identified) / totals
    excess = _standard_error(sizes, totals) / max(
        _MOST_SIZE_ERROR * sizes.mean(), _SIZE_ERROR_FLOOR
    )
    if excess > 1:
        text = f"The mean model size runs from {sizes.min():.1f} to {sizes.max():.1f}."
        problems.append(_Problem(text, float(excess**2)))
    return problems + _loading_disagreements(sample, int(counts.sum(axis=0).argmax()))


def _loading_disagreements(sample: Sample, n_factors: int) -> list[_Problem]:
    if n_factors == 0:
        return []
    draws, n_halves = sample.draws, 2 * sample.n_chains
    used = np.flatnonzero(draws.identified & (draws.n_columns == n_factors))
    used = used[:: -(-len(used) // _DRAWS_TO_MATCH)]
    matched = match(draws.take(used))
    groups = [np.flatnonzero(used * n_halves // len(draws) == half) for half in range(n_halves)]
    groups = [group for group in groups if len(group)]
    means = np.array([_standardised_mean(sample, matched.take(group)) for group in groups])
    error = _standard_error(means, np.array([len(group) for group in groups]))
    if error.max() <= _MOST_LOADING_ERROR:
        return []
    variable, factor = np.unravel_index(error.argmax(), error.shape)
    text = (
        f"With {n_factors} factors, a loading of {sample.data.variables[int(variable)]} "
        f"differs by {np.ptp(means[:, variable, factor]):.2f} across the halves of the chains."
    )
    return [_Problem(text, (error.max() / _MOST_LOADING_ERROR) ** 2)]


def _standard_error(means: Floats, weights: Floats) -> Floats:
    """Of the weighted mean over the first axis, from the spread of its terms."""
    shares = (weights / weights.sum()).reshape(-1, *[1] * (means.ndim - 1))
    deviations = shares * (means - (shares * means).sum(axis=0))
    return np.sqrt((deviations**2).sum(axis=0) * len(means) / max(len(means) - 1, 1))


def _standardised_mean(sample: Sample, draws: Draws) -> Floats:
    spread = np.sqrt((sample.data.expected_root**2).sum(axis=0) / (sample.data.n_obs - 1))
    return mean_loadings(draws) / spread[:, None]


def _find_modes(sample: Sample) -> tuple[tuple[int, ...], ...]:
    """Two chains are in different modes if a loading keeps them apart for the whole run."""
    positions = np.arange(len(sample.draws)).reshape(sample.n_chains, -1)
    identified = [chain[sample.draws.identified[chain]] for chain in positions]
    if min(map(len, identified)) < 2 * _LEAST_IDENTIFIED:
        return (tuple(range(sample.n_chains)),)
    chains = [evenly_spaced(sample.draws.take(chain), 600) for chain in identified]
    parts = [_part_means(sample, chain) for chain in chains]
    together = np.array([[_lasting_gap(a, b) <= _MODE_GAP for b in parts] for a in parts])
    together |= _differ_only_in_modal_count(chains)

    # A chain that has visited two modes must not join them into one.
    groups: list[list[int]] = []
    for chain in np.argsort(-sample.schwarz_scores().mean(axis=1)).tolist():
        if fitting := [group for group in groups if together[chain, group].all()]:
            fitting[0].append(chain)
        else:
            groups.append([chain])
    return tuple(tuple(sorted(group)) for group in groups)


def _lasting_gap(first: Floats, second: Floats) -> float:
    """The widest between the ranges of two chains' (part, variable, factor) mean loadings."""
    width = max(first.shape[2], second.shape[2])
    first, second = (np.pad(a, [(0, 0), (0, 0), (0, width - a.shape[2])]) for a in (first, second))
    order, signs = aligned(first.mean(axis=0), second.mean(axis=0))
    second = second[:, :, order] * signs
    gaps = np.maximum(first.min(0) - second.max(0), second.min(0) - first.max(0))
    return float(gaps.max(initial=0))


def _part_means(sample: Sample, chain: Draws) -> Floats:
    modal = np.flatnonzero(chain.n_columns == np.bincount(chain.n_columns).argmax())
    matched = match(chain.take(modal))
    parts = np.array_split(np.arange(len(matched)), min(_PARTS, len(matched)))
    return np.array([_standardised_mean(sample, matched.take(part)) for part in parts])


def _differ_only_in_modal_count(chains: list[Draws]) -> np.ndarray:
    """Pairs of chains that visit the same numbers of factors, and merely favour different ones."""
    width = max(int(chain.n_columns.max()) for chain in chains) + 1
    shares = np.array([np.bincount(c.n_columns, minlength=width) / len(c) for c in chains])
    overlap = np.minimum(shares[:, None], shares[None]).sum(axis=2)
    modal = shares.argmax(axis=1)
    return (modal[:, None] != modal[None]) & (overlap > 0.3)


def _advise(sample: Sample, stuck: bool, shortfall: float) -> str:
    if sample.n_chains == 1:
        return "Run four chains, as is the default."
    if sample.settings.moves == "paper":
        # The fractional slab gets none of the further moves.
        slab = " with HierarchicalSlab()" * isinstance(sample.settings.slab, FractionalSlab)
        return f"Use moves='default'{slab}, which mixes faster, or run longer: fit.extend(draws)."
    if stuck and sample.can_temper and len(sample.ladder) == 1:
        first = "Run longer. If the modes remain, use" if sample.sweeps < _FEW_SWEEPS else "Use"
        return f"{first} Sampler(..., tempering=True), which lets chains cross between modes."
    more = int(np.clip(2 * shortfall, 2, 10)) * sample.sweeps
    longer = f"Run longer, with fit.extend({more})."
    if stuck:
        return f"{longer} If the modes remain, report only what they have in common."
    return longer
