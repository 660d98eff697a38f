"""The modes that the chains sit in, where there are several."""

import numpy as np

from sbfa._output.summary.layout import Paragraph, Section, Table
from sbfa._output.summary.names import listing, short_names
from sbfa._results import Estimates, Solution
from sbfa._results.matching import aligned

_MOST_MODES_SHOWN = 4


def section(fit: Estimates) -> Section:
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
            _differences(fit._narrow.solution(), fit._narrow.solution(mode=number))
            if number
            else "",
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
        np.pad(each._means.implied, [(0, 0), (0, width - each.n_factors)]) for each in (best, other)
    )
    partners, signs = aligned(first, second)
    gaps = np.abs(first - second[:, partners] * signs).max(axis=1, initial=0)
    names = short_names(best.loadings.index)
    order = np.argsort(-gaps)[: max(int((gaps > 0.1).sum()), 1)]
    return listing([names[row] for row in order], 36)
