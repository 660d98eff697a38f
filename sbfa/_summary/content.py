"""What the summary says, in the order that a reader needs it."""

import numpy as np

from sbfa._posterior import Posterior, Solution, concerns
from sbfa._posterior.matching import aligned
from sbfa._summary.factors import factor_section
from sbfa._summary.layout import SCREEN_WIDTH, Paragraph, Section, Summary, Table
from sbfa._summary.names import listing, short_name, short_names
from sbfa._wording import counted

_NEAR_HEYWOOD = 0.98
"""The communality above which a variable is all but free of noise."""
_LEAST_RIVAL_PROBABILITY = 0.02
_LEAST_DRAWS_FOR_A_PAIR = 20
_MOST_MODES_SHOWN = 4


def summarise(fit: Posterior) -> Summary:
    sample = fit._sample
    warnings: Section = [Paragraph(f"Warning: {text}", strong=True) for text in fit._warnings]
    notes: Section = [Paragraph(f"Note: {text}") for text in sample.data.notes]
    factors: Section = []
    if sample.draws.identified.any():
        factors = factor_section(fit.solution(), sample.settings.standardize)
    return Summary(
        [_answer(fit), factors, _findings(fit), _modes(fit), _run(fit) + warnings + notes]
    )


def _answer(fit: Posterior) -> Section:
    data = fit._sample.data
    size = f"{counted(data.n_variables, 'variable')}, {counted(data.n_obs, 'observation')}."
    if not fit._sample.draws.identified.any():
        return [Paragraph("No answer: no draw is identified.", strong=True), Paragraph(size)]
    probability = fit.n_factors_probability
    rivals = probability.drop(fit.n_factors).nlargest(3)
    others = [f"{n}: {p:.2f}" for n, p in rivals.items() if p >= _LEAST_RIVAL_PROBABILITY]
    answer = f"{counted(fit.n_factors, 'factor')}, with probability {probability.max():.2f}"
    answer += f" ({', '.join(others)})." if others else "."
    if fit.n_factors:
        size += (
            f" The factors explain {fit.solution().explained_variance.sum():.0%} of the variance."
        )
    else:
        size += " The variables share no factor."
    caution: Section = [Paragraph("Do not rely on this yet: see the warnings below.", strong=True)]
    return [Paragraph(answer, strong=True), Paragraph(size), *(caution if fit._warnings else [])]


def _findings(fit: Posterior) -> Section:
    found = {"Correlated pairs, which are not full factors": _pairs(fit)}
    if fit._sample.draws.identified.any() and fit.n_factors:
        names = np.array(short_names(fit.loadings.index))
        unrelated = fit.irrelevance.to_numpy() >= 0.5
        undecided = ~fit.solution().median_model.to_numpy().any(axis=1) & ~unrelated
        found = {
            "Unrelated to any factor": names[unrelated].tolist(),
            "Probably related, but to no one factor": names[undecided].tolist(),
            **found,
            f"Over {_NEAR_HEYWOOD:.0%} explained (near-Heywood; look for near-duplicates)": (
                names[fit.communalities.to_numpy() > _NEAR_HEYWOOD].tolist()
            ),
        }
    lines = [
        f"{title}: {listing(items, 2 * SCREEN_WIDTH - len(title) - 20)}."
        for title, items in found.items()
        if items
    ]
    return [Paragraph(line) for line in [*lines, *concerns.remarks_about(fit._best)]]


def _pairs(fit: Posterior) -> list[str]:
    pairs = fit.correlated_pairs
    likely = (pairs["probability"] >= 0.5) & (pairs["effective_draws"] >= _LEAST_DRAWS_FOR_A_PAIR)
    return [
        f"{short_name(pair['first'])} with {short_name(pair['second'])} "
        f"({pair['correlation']:+.2f}{', ' * bool(pair['factor'])}{pair['factor']})"
        for _, pair in pairs[likely | (pairs["factor"] != "")].iterrows()
    ]


def _modes(fit: Posterior) -> Section:
    modes = fit.modes
    if len(modes) == 1:
        return []
    rows = [
        [
            str(number),
            listing([str(chain) for chain in mode["chains"]], 14),
            str(mode["n_factors"]),
            f"{mode['model_size']:.1f}",
            f"{mode['log_likelihood']:.1f}",
            _differences(fit.solution(), fit.solution(mode=number)) if number else "",
        ]
        for number, mode in enumerate(modes.head(_MOST_MODES_SHOWN).to_dict("records"))
    ]
    text = (
        f"The chains sit in {len(modes)} modes. The answer above uses only the chains of mode 0; "
        "fit.solution(mode=1) gives the next."
    )
    header = ["mode", "chains", "factors", "loadings", "log lik.", "differs most in"]
    return [Paragraph(text), Table(header, rows, left=(0, 1, 5))]


def _differences(best: Solution, other: Solution) -> str:
    """The variables whose loadings differ most, in units of their own spread."""
    width = max(best.n_factors, other.n_factors)
    first, second = (
        np.pad(np.sign(s.loadings) * np.sqrt(s.communalities), [(0, 0), (0, width - s.n_factors)])
        for s in (best, other)
    )
    partners, signs = aligned(first, second)
    gaps = np.abs(first - second[:, partners] * signs).max(axis=1, initial=0)
    names = short_names(best.loadings.index)
    order = np.argsort(-gaps)[: max(int((gaps > 0.1).sum()), 1)]
    return listing([names[row] for row in order], 36)


def _run(fit: Posterior) -> Section:
    sample, table = fit._sample, fit.diagnostics
    verdict = "Converged" if fit.converged else "Not converged"
    text = (
        f"{verdict}: {counted(sample.n_chains, 'chain')} of {counted(sample.sweeps, 'sweep')}, "
        f"R-hat up to {table['rhat'].max():#.4g}, {table['ess_bulk'].min():,.0f} or more effective "
        f"draws, {fit.identified_share:.0%} of the draws identified, seed {sample.seed}."
    )
    return [Paragraph(text)]
