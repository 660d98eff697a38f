"""One HTML file that holds a whole fit and needs nothing else."""

from html import escape
from importlib import resources
from os import PathLike
from string import Template

from sbfa._atomic import atomic_path, check_target
from sbfa._posterior import Posterior
from sbfa._report import figures, tables
from sbfa._report.methods import methods_paragraph
from sbfa._summary.layout import Paragraph


def write_report(fit: Posterior, path: str | PathLike[str]) -> None:
    check_target(path)
    sections = {title: parts for title, parts in _sections(fit).items() if parts}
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


def _sections(fit: Posterior) -> dict[str, list[str]]:
    sections = {"Answer": [fit.summary()._repr_html_()]}
    if fit._sample.draws.identified.any():
        sections["Number of factors"] = [figures.n_factors(fit), *tables.n_factors(fit)]
        sections["Loadings"] = figures.loadings(fit)
        sections["Variables"] = tables.variables(fit)
        sections["Scores"] = figures.scores(fit)
    return sections | {
        "Residuals": [*tables.residuals(fit), figures.residuals(fit)],
        "Diagnostics": [*tables.diagnostics(fit), *figures.traces(fit)],
        "Methods": [Paragraph(methods_paragraph(fit)).html()],
        "Settings": tables.settings(fit),
    }
