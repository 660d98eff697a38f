"""The summary's headline, and what it finds about single variables and pairs."""

import numpy as np

from sbfa._output.summary import levels
from sbfa._output.summary.layout import SCREEN_WIDTH, Paragraph, Section
from sbfa._output.summary.names import listing, short_name, short_names
from sbfa._results import Estimates, concerns
from sbfa._results.residuals import counted_rows
from sbfa._support.wording import counted

_NEAR_HEYWOOD = 0.98
"""The communality above which a variable is all but free of noise."""
_LEAST_DRAWS_FOR_A_PAIR = 20


def answer(fit: Estimates) -> Section:
    data = fit._sample.data
    size = f"{counted(data.n_variables, 'variable')}, {counted(data.n_obs, 'observation')}."
    if not fit._sample.draws.identified.any():
        nothing = Paragraph("No answer: no draw is identified.", strong=True)
        return [nothing, Paragraph(size), *_choices(fit)]
    if fit.n_factors:
        share = fit.solution().explained_variance.sum()
        size += f" The factors explain {share:.{int(share < 0.01)}%} of the variance."
    else:
        size += " The variables share no factor."
    caution: Section = [Paragraph("Do not rely on this yet: see the warnings below.", strong=True)]
    lines = [*_headline(fit), Paragraph(size), *_choices(fit), *_model_error(fit)]
    # Where the chains agree in part, the next section says what to rely on.
    is_explained = fit._partial_agreement is not None
    return lines + (caution if fit._warnings and not is_explained else [])


def _headline(fit: Estimates) -> Section:
    if levels.has_levels(fit):
        return levels.headline(fit)
    correlated = fit._sample.settings.correlated and fit.n_factors > 1
    count = counted(fit.n_factors, "correlated factor" if correlated else "factor")
    chance = levels.chance_of(fit.n_factors, fit.n_factors_probability)
    return [Paragraph(f"{count}, with {chance}.", strong=True)]


def _choices(fit: Estimates) -> Section:
    return [Paragraph(reason) for reason in fit._sample.settings.reasons]


def _model_error(fit: Estimates) -> Section:
    if fit._sample.settings.model_error is None:
        return []
    how = "learned" if fit._sample.settings.model_error == "learn" else "as given"
    text = (
        f"Model error ({how}): RMSEA {fit.model_error:.3f}, so the data count as "
        f"{np.median(counted_rows(fit._best)) + 1:,.0f} observations."
    )
    return [Paragraph(text)]


def findings(fit: Estimates) -> Section:
    kind = "factors" if fit._sample.settings.pairs else "full factors"
    found = {f"Correlated pairs, which are not {kind}": _pairs(fit)}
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


def _pairs(fit: Estimates) -> list[str]:
    pairs = fit.correlated_pairs
    likely = (pairs["probability"] >= 0.5) & (pairs["effective_draws"] >= _LEAST_DRAWS_FOR_A_PAIR)
    return [
        f"{short_name(pair['first'])} with {short_name(pair['second'])} "
        f"({pair['correlation']:+.2f}{', ' * bool(pair['factor'])}{pair['factor']})"
        for _, pair in pairs[likely | (pairs["factor"] != "")].iterrows()
    ]
