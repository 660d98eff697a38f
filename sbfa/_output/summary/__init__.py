"""The answer on one screen, as text or HTML."""

from sbfa._output.summary import content, factors, levels, measures, modes, observations, verdict
from sbfa._output.summary.layout import Section, Summary
from sbfa._results import Estimates, LevelEstimates

__all__ = ["Summary", "summarise"]


def summarise(
    fit: Estimates, level: LevelEstimates | None = None, *, in_report: bool = False
) -> Summary:
    """Of `level`, or else of the broad one. The report gives its loadings and fit more room."""
    if not fit._sample.draws.identified.any():
        found = [*content.pairs(fit), *content.remarks(fit), *observations.section(fit)]
        return Summary([content.no_answer(fit), found, modes.section(fit), _how(fit)])
    level = level or fit.broad
    found = [
        *levels.strays(level),
        *([] if in_report else levels.facets(level)),
        *content.variables(level),
        *content.pairs(fit, level),
        *content.remarks(fit),
        *observations.section(fit),
        *([] if in_report else measures.section(level)),
        *content.lost_names(fit),
    ]
    return Summary(
        [
            content.answer(level),
            verdict.what_to_rely_on(fit),
            [] if in_report else factors.loadings(level),
            # Any other level rests on all chains.
            modes.section(fit) if level._is_narrow else [],
            [*found, *_how(fit)],
        ]
    )


def _how(fit: Estimates) -> Section:
    return [*content.model(fit), *verdict.section(fit)]
