"""How the run went: its model, its verdict, its modes, and the notes on the data."""

import numpy as np

from sbfa._output.summary.layout import SCREEN_WIDTH, Paragraph, Section, Table
from sbfa._output.summary.names import listing, short_names
from sbfa._results import Estimates, Solution
from sbfa._results.convergence.agreement import MOST_ERROR, of_the_count, too_few_identified
from sbfa._results.convergence.wide import LEAST_CONGRUENCE
from sbfa._results.matching import aligned
from sbfa._results.residuals import counted_observations
from sbfa._support.wording import counted

_NEARLY_ALL = 0.9
_MOST_MODES_SHOWN = 4


def section(fit: Estimates) -> Section:
    chosen = list(fit._sample.settings.reasons)
    if fit._sample.settings.model_error is not None:
        rows = counted_observations(fit._judged)
        chosen.append(f"Under model error the data count as {rows:,.0f} observations.")
    yield from (" ".join(chosen), _run(fit))
    yield from (Paragraph(f"Warning: {text}", strong=True) for text in fit._warnings)
    yield from (f"Note: {text}" for text in fit._sample.data.notes)


def _run(fit: Estimates) -> str:
    sample, verdict = fit._sample, "Converged" if fit.converged else "Not converged"
    facts = [f"{counted(sample.n_chains, 'chain')} of {counted(sample.sweeps, 'sweep')}"]
    if reliance := fit._convergence.reliance:
        verdict += f" in {reliance.scope}"
    elif fit._convergence.levels is None:
        rhat, ess = fit._convergence.worst_mixing
        facts += [f"R-hat up to {rhat:#.4g}", f"{ess:,.0f} or more effective draws"]
    if fit._convergence.levels is None or fit.identified_share < _NEARLY_ALL:
        facts.append(f"{fit.identified_share:.0%} of the draws identified")
    return f"{verdict}: {', '.join(facts)}, seed {sample.seed}."


def what_to_rely_on(fit: Estimates) -> Section:
    reliance, sample = fit._partial_agreement, fit._sample
    if reliance is None:
        return []
    solution = fit._solution
    own, shared = (
        columns / np.linalg.norm(columns, axis=0)
        for columns in (solution._means.implied, reliance.shared)
    )
    is_shared = np.abs(own.T @ shared).max(axis=1, initial=0) >= LEAST_CONGRUENCE
    names = listing(short_names(solution.loadings.columns[is_shared]), SCREEN_WIDTH // 2)
    kind = "factors" if is_shared.sum() > 1 else "factor"
    parts = {
        "the covariance": reliance.has_covariance and reliance.error <= MOST_ERROR,
        "the number of factors": not (too_few_identified(sample) or of_the_count(sample)),
        f"the overall shape of {kind} {names}" if names else "any one factor": bool(names),
    }
    if names and not is_shared.all():
        parts["the other factors"] = False
    parts["single loadings and pairs"] = False
    sure = [part for part in parts if parts[part]]
    unsure = [part for part in parts if not parts[part]]
    cause = "With more variables than observations," if fit.converged else "The run gave up, and"
    text = f"{cause} the chains agree only in part. Rely on: {'; '.join(sure)}. Not on: "
    if not sure:
        text = f"{cause} the chains disagree. Do not rely on: "
    return [Paragraph(f"{text}{'; '.join(unsure)}.", strong=True)]


def modes(fit: Estimates) -> Section:
    if len(fit._narrow_convergence.modes) == 1:
        return
    table, rows = fit.modes, []
    for number, chains, count, *means in table.head(_MOST_MODES_SHOWN).itertuples():
        apart = _differences(fit._solution, fit._narrow.solution(mode=number)) if number else ""
        members, figures = listing(list(map(str, chains)), 14), (f"{mean:.1f}" for mean in means)
        rows.append([str(number), members, str(count), *figures, apart])
    yield (
        f"The chains sit in {len(table)} modes. The answer above uses only the chains of mode 0; "
        "fit.solution(mode=1) gives the next."
    )
    header = ["mode", "chains", "factors", "loadings", "log lik.", "differs most in"]
    yield Table(header, rows, left=(0, 1, 5))


def _differences(best: Solution, other: Solution) -> str:
    """The variables whose loadings differ most, in units of their own spread."""
    width = max(best.n_factors, other.n_factors)
    first, second = (
        np.pad(each._means.implied, [(0, 0), (0, width - each.n_factors)]) for each in (best, other)
    )
    partners, signs = aligned(first, second)
    gaps = np.abs(first - second[:, partners] * signs).max(axis=1, initial=0)
    names = short_names(best.loadings.index)
    order = np.argsort(-gaps)[: max(int((gaps > 0.1).sum()), 1)]
    return listing([names[row] for row in order], 36)
