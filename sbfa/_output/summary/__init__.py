"""The answer on one screen, as text or HTML."""

from collections.abc import Callable

from sbfa._output.summary import content, factors, levels, measures, modes, observations, verdict
from sbfa._output.summary.layout import Section, Summary
from sbfa._results import Estimates

__all__ = ["Summary", "summarise"]

# In the order that a reader needs them. A section with nothing to say returns [].
# Those marked True are left out where no draw is identified.
SECTIONS: tuple[tuple[Callable[[Estimates], Section], bool], ...] = (
    (content.answer, False),
    (verdict.what_to_rely_on, True),
    (levels.section, True),
    (factors.loadings, True),
    (factors.correlations, True),
    (content.findings, False),
    (observations.section, False),
    (measures.section, True),
    (modes.section, False),
    (verdict.section, False),
)


def summarise(fit: Estimates) -> Summary:
    has_answer = fit._sample.draws.identified.any()
    return Summary([build(fit) for build, needs_one in SECTIONS if has_answer or not needs_one])
