"""One HTML file that holds a whole fit and needs nothing else."""

from importlib import resources
from string import Template

from sbfa._output.report import checks, factors, levels, settings
from sbfa._output.report.methods import methods_paragraph
from sbfa._output.report.parts import Html, Parts, as_html
from sbfa._output.summary import summarise
from sbfa._results import Estimates
from sbfa._sampling.run import Run
from sbfa._support.atomic import atomic_path, check_target
from sbfa._support.types import FilePath


def write_report(fit: Estimates, run: Run, path: FilePath) -> None:
    check_target(path)
    contents, sections = [], []
    for title, parts in _sections(fit, run).items():
        if html := as_html(parts):
            anchor = title.lower().replace(" ", "-")
            contents.append(f'<a href="#{anchor}">{title}</a>')
            sections.append(f'<section id="{anchor}"><h2>{title}</h2>\n{html}</section>')
    template = resources.files(__name__).joinpath("page.html").read_text(encoding="utf-8")
    page = Template(template).substitute(contents=" ".join(contents), sections="\n".join(sections))
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _sections(fit: Estimates, run: Run) -> dict[str, Parts]:
    """By heading, in the page's order."""
    level = fit.broad if fit.identified_share else None
    filled = level if level and level.n_factors else None
    about = {
        "Loadings": (factors.loadings, filled),
        "Key": (factors.key, filled),
        "Factor correlations": (factors.correlations, filled),
        "Reliability": (factors.reliability, filled),
        "Number of factors": (levels.count, level),
        "Facets": (levels.facets, level),
        "Scores": (factors.scores, filled),
        "Persistence": (factors.persistence, filled),
        "Forecasts": (factors.forecasts, filled),
        "Variables": (levels.variables, level),
    }
    return {
        "Answer": [Html(summarise(fit, in_report=True)._repr_html_())],
        **{title: section(subject) for title, (section, subject) in about.items() if subject},
        "Fit": checks.goodness(level or fit),
        "Thresholds": checks.thresholds(fit),
        "Covariates": checks.coefficients(fit),
        "Row weights": checks.row_weights(fit),
        "Diagnostics": checks.diagnostics(fit),
        "Methods": [methods_paragraph(fit)],
        "Settings": settings.section(fit._sample, run),
    }
