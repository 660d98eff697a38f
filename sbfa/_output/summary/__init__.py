"""The answer on one screen, as text or HTML."""

from sbfa._output.summary import content, factors, levels, measures, observations, verdict
from sbfa._output.summary.layout import Paragraph, Summary
from sbfa._results import Estimates, LevelEstimates, concerns
from sbfa._results.naming import lost_names_message


def summarise(
    fit: Estimates, level: LevelEstimates | None = None, *, in_report: bool = False
) -> Summary:
    """Of `level`, or else of the broad one. The report gives its loadings and fit more room."""
    remarks = [*concerns.remarks_about(fit._judged), *observations.section(fit)]
    if not fit.identified_share:
        answer = Paragraph("No answer: no draw is identified.", strong=True), content.size(fit)
        found = [content.pairs(fit), *remarks]
        return Summary([answer, found, verdict.modes(fit), verdict.section(fit)])
    level = level or fit.broad
    return Summary(
        [
            content.answer(level),
            verdict.what_to_rely_on(fit),
            [] if in_report else factors.loadings(level),
            # Any other level rests on all chains.
            verdict.modes(fit) if level._is_narrow else [],
            [
                *levels.strays(level),
                "" if in_report else levels.facets(level),
                *content.variables(level),
                content.pairs(level),
                content.possible_scales(level),
                *remarks,
                *([] if in_report else measures.section(level)),
                f"Note: {lost_names_message(lost)}" if (lost := fit._lost_names) else "",
                *verdict.section(fit),
            ],
        ]
    )
