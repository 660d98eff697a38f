"""One HTML file that holds a whole fit and needs nothing else."""

from html import escape
from importlib import resources
from string import Template

from sbfa._output.report import figures, levels, measures, observations, settings, tables
from sbfa._output.report.methods import methods_paragraph
from sbfa._output.summary import summarise
from sbfa._output.summary.layout import Paragraph
from sbfa._results import Estimates, LevelEstimates
from sbfa._sampling.run import Run
from sbfa._support.atomic import atomic_path, check_target
from sbfa._support.types import FilePath


def write_report(fit: Estimates, run: Run, path: FilePath) -> None:
    check_target(path)
    sections = {title: parts for title, parts in _sections(fit, run).items() if parts}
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


def _sections(fit: Estimates, run: Run) -> dict[str, list[str]]:
    """HTML fragments by heading, in the page's order."""
    level = fit.broad if fit.identified_share else None
    return {
        "Answer": [summarise(fit, in_report=True)._repr_html_()],
        **(_about(level) if level else {}),
        "Fit": [
            *measures.indices(level or fit._narrow),
            *tables.residuals(level or fit._narrow),
            *figures.residuals(level or fit),
        ],
        "Thresholds": observations.thresholds(fit),
        "Covariates": observations.coefficients(fit),
        "Row weights": figures.row_weights(fit),
        "Diagnostics": [*tables.diagnostics(fit), *figures.traces(fit)],
        "Methods": [Paragraph(methods_paragraph(fit)).html()],
        "Settings": settings.section(fit, run),
    }


def _about(level: LevelEstimates) -> dict[str, list[str]]:
    return {
        "Loadings": [*tables.loadings(level), *figures.path_diagram(level)],
        "Key": levels.key(level),
        "Factor correlations": tables.factor_correlations(level),
        "Reliability": measures.reliability(level),
        "Number of factors": [
            *tables.n_factors(level),
            *figures.n_factors(level),
            *measures.counts(level),
            *figures.scree(level),
        ],
        "Facets": [*levels.facets(level), *figures.tree(level)],
        "Scores": figures.scores(level),
        "Persistence": observations.persistence(level),
        "Forecasts": figures.forecasts(level),
        "Variables": tables.variables(level),
    }
