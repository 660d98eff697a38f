import csv
import io
import shutil
import subprocess
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from results.hand_made import block_loadings, jittered, make_fit
from results.measures.second_order import LOADINGS, R, joined, lavaans_fit

import sbfa
from sbfa._output.tables.spreadsheets import as_csv

AWKWARD = r"""=1+1 | 50% & *a_b* <i> [x] $y$ \input{z} #~^ -- `q`"""


@pytest.fixture(scope="module")
def fit():
    return lavaans_fit(texts=(AWKWARD, "two\nlines", *[""] * 10))


@pytest.fixture(scope="module")
def many():
    return make_fit(jittered(block_loadings(40, [3] * 13, [0.7] * 13), 20), max_factors=13)


def test_items_are_grouped_by_factor_with_the_largest_loading_first(fit):
    frame = fit.loadings_table().to_frame()
    assert list(frame.index[:4]) == ["V9", "V10", "V12", "V11"]
    assert list(frame.columns[:4]) == ["text", "F1", "F1 lower", "F1 upper"]
    assert frame.loc["V11", "F1"] == pytest.approx(LOADINGS[10, 2])
    assert frame.loc["V11", "communality"] == pytest.approx(1 - R["variances"][10], rel=1e-5)
    assert frame[["F1", "F2", "F3"]].notna().sum().tolist() == [4, 4, 4]


def test_the_cutoff_and_intervals_can_be_chosen(fit):
    def shown(cutoff):
        return fit.loadings_table(prob=None, cutoff=cutoff).to_frame().iloc[:, 1:-1].count().sum()

    assert (shown(0), shown(0.8)) == (36, 3)
    assert "**0.803** [0.803, 0.803]" in fit.loadings_table(prob=0.5, digits=3).to_markdown()
    with pytest.raises(ValueError, match="cutoff"):
        fit.loadings_table(cutoff=-1)


def test_markdown_keeps_texts_as_text(fit):
    text = fit.loadings_table().to_markdown()
    assert r"=1+1 \| 50% \& \*a\_b\* \<i\> \[x\] \$y\$ \\input{z} #\~\^ -- \`q\`" in text
    assert "| two lines " in text


def test_latex_keeps_texts_as_text(fit):
    assert (
        r"=1+1 \textbar{} 50\% \& {*}a\_b{*} \textless{}i\textgreater{} {[}x{]} \$y\$ "
        r"\textbackslash{}input\{z\} \#\textasciitilde{}\textasciicircum{} -{}- "
    ) in fit.loadings_table().to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_and_fits_the_page(fit, many, tmp_path):
    symbols = lavaans_fit(
        texts=(
            "≥ 5 \N{GREEK SMALL LETTER ALPHA} Ω λ ± é ß ą «x» €",
            "収益率 тест 🙂 x₁",
            *[""] * 10,
        )
    )
    tables = "".join(each.loadings_table().to_latex() for each in (fit, many, symbols))
    assert r"\ensuremath{\geq} 5 \ensuremath{\alpha}" in tables
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{start}\n{tables}\\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
    result = subprocess.run(
        command, cwd=tmp_path, capture_output=True, errors="replace", check=False
    )
    assert result.returncode == 0, result.stdout
    assert "Overfull" not in result.stdout


def test_many_factors_are_listed(many):
    header, _, first, *rest = many.loadings_table().to_markdown().splitlines()
    assert "Main factor" in header
    assert first.startswith("| F1 (omega 0.7")
    assert rest[38].split("|")[1:3] == [" None".ljust(len(first.split("|")[1])), " v39  "]


def test_spreadsheets_hold_numbers_and_no_formula(fit, tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    table = fit.loadings_table()
    table.save(tmp_path / "table.xlsx")
    book = openpyxl.load_workbook(tmp_path / "table.xlsx")
    assert book.sheetnames == ["Loadings", "Factors", "Factor correlations", "Fit"]
    cells = {cell.value: cell.data_type for row in book["Loadings"] for cell in row}
    assert cells[AWKWARD] == "s"
    assert book["Loadings"]["C2"].value == pytest.approx(LOADINGS[8, 2])
    table.save(tmp_path / "table.CSV")
    assert pd.read_csv(tmp_path / "table.CSV", index_col=0).loc["V1", "text"] == f"'{AWKWARD}"


def test_no_separator_lets_a_cell_start_a_formula():
    names = ["note;=1+1;x", 'a; "@SUM(1)', "b\t+1", "c\n-1", "plain; words - here"]
    text = as_csv(pd.DataFrame({"text": names}, names)).decode()
    for separator in ",;\t":
        rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        starts = {cell.lstrip(' "')[:1] for row in rows for cell in row}
        assert starts.isdisjoint("=+-@")
    assert names[-1] in text


def test_word_has_the_rows_of_the_table_as_text(fit, tmp_path):
    table = fit.loadings_table()
    table.save(tmp_path / "table.docx")
    with zipfile.ZipFile(tmp_path / "table.docx") as package:
        parts = {name: ElementTree.fromstring(package.read(name)) for name in package.namelist()}
    document = parts["word/document.xml"]
    rows = [["".join(cell.itertext()) for cell in row[1:]] for row in document.iterfind(".//{*}tr")]
    assert rows[0] == ["Item", "Text", "F1", "F2", "F3", "h²"]
    assert [row[0] for row in rows[1:13]] == table.to_frame().index.tolist()
    assert AWKWARD in [row[1] for row in rows]
    assert rows[1][2].startswith(f"{LOADINGS[8, 2]:.2f}[")
    assert len(document.findall(".//{*}b")) == 12


def test_an_unknown_format_is_refused(fit, tmp_path):
    with pytest.raises(ValueError, match=r"\.tex, \.md, \.xlsx, \.csv"):
        fit.loadings_table().save(tmp_path / "table.pdf")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


def test_the_scree_plot_shows_the_eigenvalues_and_each_count(fit, ax):
    data, noise, *_ = sbfa.plot.scree(fit, ax=ax).lines
    assert data.get_ydata().sum() == pytest.approx(12)
    assert (data.get_ydata() > noise.get_ydata()).sum() == 3
    assert ax.get_legend_handles_labels()[1][2:] == ["sbfa, parallel analysis: 3", "MAP: 1"]


def test_the_path_diagram_shows_loadings_and_levels(ax):
    texts = {text.get_text() for text in sbfa.plot.path_diagram(joined(lavaans_fit()), ax=ax).texts}
    # The first factor's loading on the general one is sqrt(r12 r13 / r23).
    assert {"V3", "-0.64", "F3", "B1", f"{np.sqrt(0.6679 * 0.6077 / 0.5687):.2f}"} <= texts


def test_the_tree_joins_at_the_correlations(fit, ax):
    lines = [line.get_xdata() for line in sbfa.plot.tree(fit, ax=ax).lines]
    assert [left for left, right in lines if left == right] == fit.hierarchy["correlation"].tolist()
