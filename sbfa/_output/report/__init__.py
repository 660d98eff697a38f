"""One HTML file that holds a whole fit and needs nothing else."""

from collections.abc import Callable
from html import escape
from importlib import resources
from string import Template

from sbfa._output.report import figures, levels, measures, observations, settings, tables
from sbfa._output.report.methods import methods_paragraph
from sbfa._output.summary import summarise
from sbfa._output.summary.layout import Paragraph
from sbfa._results import Estimates
from sbfa._support.atomic import atomic_path, check_target
from sbfa._support.types import FilePath

Part = Callable[[Estimates], list[str]]

# Each row is a heading, a function that gives HTML fragments (or none), and whether it needs an
# identified draw. Rows with the same heading share a section.
SECTIONS: tuple[tuple[str, Part, bool], ...] = (
    ("Answer", lambda fit: [summarise(fit)._repr_html_()], False),
    ("Levels", levels.broad_factors, True),
    ("Levels", figures.tree, True),
    ("Levels", levels.tree, True),
    ("Number of factors", figures.n_factors, True),
    ("Number of factors", tables.n_factors, True),
    ("Number of factors", figures.scree, True),
    ("Number of factors", measures.counts, True),
    ("Fit", measures.indices, False),
    ("Reliability", measures.reliability, True),
    ("Loadings", figures.path_diagram, True),
    ("Loadings", figures.loadings, True),
    ("Factor correlations", tables.factor_correlations, True),
    ("Variables", tables.variables, True),
    ("Variables", tables.structure, True),
    ("Thresholds", observations.thresholds, False),
    ("Covariates", observations.coefficients, False),
    ("Row weights", figures.row_weights, False),
    ("Scores", figures.scores, True),
    ("Residuals", tables.residuals, False),
    ("Residuals", figures.residuals, False),
    ("Diagnostics", tables.diagnostics, False),
    ("Diagnostics", figures.traces, False),
    ("Methods", lambda fit: [Paragraph(methods_paragraph(fit)).html()], False),
    ("Settings", settings.section, False),
)


def write_report(fit: Estimates, path: FilePath) -> None:
    check_target(path)
    sections: dict[str, list[str]] = {}
    for title, build, needs_answer in SECTIONS:
        if (fit.identified_share or not needs_answer) and (parts := build(fit)):
            sections.setdefault(title, []).extend(parts)
    anchors = {title: title.lower().replace(" ", "-") for title in sections}
    template = resources.files(__name__).joinpath("page.html").read_text(encoding="utf-8")
    page = Template(template).substitute(
        contents=" ".join(f'<a href="#{anchors[title]}">{title}</a>' for title in sections),
        sections="\n".join(
            f'<section id="{anchors[title]}"><h2>{escape(title)}</h2>\n{"".join(parts)}</section>'
            for title, parts in sections.items()
        ),
    )
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8")
