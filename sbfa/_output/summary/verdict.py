"""How the run went, with its warnings and the notes on the data."""

import numpy as np

from sbfa._output.summary.layout import SCREEN_WIDTH, Paragraph, Section
from sbfa._output.summary.names import listing, short_names
from sbfa._results import Estimates
from sbfa._results.convergence.agreement import MOST_ERROR, of_the_count, too_few_identified
from sbfa._results.convergence.wide import LEAST_CONGRUENCE
from sbfa._support.wording import counted

_NEARLY_ALL = 0.9


def section(fit: Estimates) -> Section:
    return [
        *_run(fit),
        *(Paragraph(f"Warning: {text}", strong=True) for text in fit._warnings),
        *(Paragraph(f"Note: {text}") for text in fit._sample.data.notes),
    ]


def _run(fit: Estimates) -> Section:
    sample, verdict = fit._sample, "Converged" if fit.converged else "Not converged"
    facts = [f"{counted(sample.n_chains, 'chain')} of {counted(sample.sweeps, 'sweep')}"]
    if reliance := fit._convergence.reliance:
        verdict += f" in {reliance.scope}"
    elif fit._convergence.levels is None:
        table = fit.diagnostics
        facts.append(f"R-hat up to {table['rhat'].max():#.4g}")
        facts.append(f"{table['ess_bulk'].min():,.0f} or more effective draws")
    if fit._convergence.levels is None or fit.identified_share < _NEARLY_ALL:
        facts.append(f"{fit.identified_share:.0%} of the draws identified")
    return [Paragraph(f"{verdict}: {', '.join(facts)}, seed {sample.seed}.")]


def what_to_rely_on(fit: Estimates) -> Section:
    reliance, sample = fit._partial_agreement, fit._sample
    if reliance is None:
        return []
    solution = fit._narrow.solution()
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
    sure, unsure = (
        [part for part, ok in parts.items() if ok == wanted] for wanted in (True, False)
    )
    cause = "With more variables than observations," if fit.converged else "The run gave up, and"
    text = f"{cause} the chains agree only in part. Rely on: {'; '.join(sure)}. Not on: "
    if not sure:
        text = f"{cause} the chains disagree. Do not rely on: "
    return [Paragraph(f"{text}{'; '.join(unsure)}.", strong=True)]
