"""The manual's examples run, its links lead somewhere, and its API page is complete."""

import functools
import inspect
import io
import re
import shlex
import shutil
import sys
from pathlib import Path
from pkgutil import resolve_name
from types import FunctionType
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import matplotlib.pyplot as plt
import pytest

import sbfa
from sbfa._cli import main
from sbfa._cli.parser import parse

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.glob("*.md"))]
API = DOCS / "api.md"
FENCE = re.compile(r"^(?P<indent> *)```(?P<language>\w*)\n(?P<code>.*?)^ *```$", re.M | re.S)
SHORT_RUN = ["--draws", "200", "--warmup", "200", "--chains", "2"]

# Examples run briefly, and some show what is said about untidy data.
pytestmark = pytest.mark.filterwarnings(
    "ignore::sbfa.ConvergenceWarning",
    "ignore::sbfa.DataWarning",
    "ignore:Estimated shape parameter",
)


class Block(NamedTuple):
    lines_above: int
    code: str


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page, *languages):
    text = read(page)
    return [
        Block(
            text.count("\n", 0, found.start("code")),
            re.sub(f"(?m)^{found['indent']}", "", found["code"]),
        )
        for found in FENCE.finditer(text)
        if found["language"] in languages
    ]


def prose(page):
    return FENCE.sub("", read(page))


def members(thing):
    """Those that the site lists: a module's `__all__`, and what sbfa's own classes define."""
    if not isinstance(thing, type):
        return getattr(thing, "__all__", [])
    own = [base for base in thing.__mro__ if base.__module__.startswith("sbfa")]
    # scikit-learn adds its own set_..._request methods.
    return [name for base in own for name in vars(base) if not name.startswith(("_", "set_"))]


def documented():
    """Everything on the API page, by its dotted name."""
    listed = {name: resolve_name(name) for name in re.findall(r"^::: (\S+)", read(API), re.M)}
    return listed | {
        f"{name}.{member}": getattr(thing, member)
        for name, thing in listed.items()
        for member in members(thing)
    }


def anchors(page):
    """As GitHub makes them from headings, and as the site does from the API's names."""
    found = set(documented()) if page == API else set()
    for heading in re.findall(r"^#+ +(.*)", prose(page), re.M):
        stem = anchor = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        repeats = 0
        while anchor in found:
            repeats += 1
            anchor = f"{stem}-{repeats}"
        found.add(anchor)
    return found


def commands(page):
    """For each `sbfa` line of a shell block: the file piped into it, if any, and its arguments."""
    for block in blocks(page, "sh", "bash", "console"):
        for line in block.code.replace("\\\n", " ").splitlines():
            if found := re.match(r"(?:\$ )?(?:cat (\S+) \| )?sbfa ([^|>&;]*)", line):
                yield found[1], shlex.split(found[2], comments=True)


def run_commands(page, monkeypatch):
    for piped, (name, *rest) in commands(page):
        if piped:
            monkeypatch.setattr(
                sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(piped).read_bytes()))
            )
        assert main([name, *SHORT_RUN * (name in ("explore", "fit", "demo")), *rest]) == 0, rest


def each_page(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    # Drawing a report takes seconds, and tests/output draws them.
    monkeypatch.setattr(sbfa.Posterior, "report", lambda _, path: Path(path).touch())
    yield
    plt.close("all")


def run_examples(page, request):
    """The names that the page's code leaves."""
    if page.name == "tutorial-questionnaire.md":
        shutil.copy(request.getfixturevalue("shared_data") / "bfi.csv", "bfi.csv")
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        # The blank lines make a traceback show the page's own line.
        exec(compile("\n" * block.lines_above + block.code, str(page), "exec"), names)
    return names


@each_page([page for page in PAGES if blocks(page, "python")])
@pytest.mark.usefixtures("workspace", "small_budget")
def test_python_examples_run(page, request, monkeypatch):
    briefly = functools.partial(sbfa.explore, draws=100, warmup=200, chains=2)
    monkeypatch.setattr(sbfa, "explore", briefly)
    run_examples(page, request)
    shown = re.findall(r"pictures/([\w-]+\.png)", read(page))
    assert [name for name in shown if not Path(name).exists()] == []


def assert_apart(assignment, *expected):
    """Each string names variables that share a factor, and no two strings share one."""
    factors = [set(assignment[names.split()]) for names in expected]
    assert [len(each) for each in factors] == [1] * len(expected)
    assert len(set.union(*factors)) == len(expected)


@pytest.mark.slow
@pytest.mark.usefixtures("workspace")
def test_the_returns_have_the_factors_that_the_guide_names(request):
    fit = run_examples(DOCS / "tutorial-returns.md", request)["fit"]
    assert fit.broad.n_factors == 2
    assert_apart(fit.broad.assignment, "USD HKD SGD MYR THB", "AUD NZD NOK SEK PLN")
    assert fit.broad.assignment.isna()["DKK"]
    assert fit.degrees_of_freedom < 15


@pytest.mark.slow
@pytest.mark.usefixtures("workspace")
def test_the_questionnaire_has_the_scales_that_the_guide_names(request):
    """Both rest on the observed correlations: the draws can shift the odds, but not this far."""
    names = run_examples(DOCS / "tutorial-questionnaire.md", request)
    broad = names["fit"].broad
    assert broad.n_factors_probability[5] > 0.7
    scales = (" ".join(f"{letter}{number}" for number in range(1, 6)) for letter in "ACENO")
    assert_apart(broad.assignment, *scales)
    assert names["scales"].key_check["holds"].all()


@pytest.mark.usefixtures("workspace")
def test_the_command_line_examples_run(monkeypatch):
    data = sbfa.simulate(100, 6, 1, density=1, seed=1).data
    data.to_csv("returns.csv", index=False)
    data.corr().to_csv("correlations.txt", sep="\t")
    survey = data.set_axis(["A1", "A2", "A3", "O3", "O4", "O5"], axis=1).assign(age=30)
    survey.iloc[0, :2] = -99, 999
    survey.to_excel("survey.xlsx", index=False)
    run_commands(DOCS / "command-line.md", monkeypatch)
    assert Path("results", "loadings.csv").exists()


@each_page([page for page in PAGES if any(commands(page))])
def test_commands_have_valid_options(page):
    for _, arguments in commands(page):
        if not {"--help", "--version"} & set(arguments):
            parse(arguments)


@each_page(PAGES)
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)[^)]*\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        parts = urlsplit(link)
        target = page.parent / unquote(parts.path) if parts.path else page
        if not parts.scheme and not (
            target.exists() and (not parts.fragment or unquote(parts.fragment) in anchors(target))
        ):
            broken.append(link)
    assert not broken


@each_page(PAGES)
def test_source_files_that_are_named_exist(page):
    paths = re.findall(r"(?<![\w./-])(?:sbfa|csrc|tests|docs)/[\w./-]*[\w/]", read(page))
    assert not [path for path in paths if not (ROOT / path).exists()]


def test_the_api_page_has_every_public_name():
    public = {f"sbfa.{name}" for name in dir(sbfa)} - {"sbfa.sklearn"}
    public |= {f"sbfa.sklearn.{name}" for name in sbfa.sklearn.__all__}
    assert public - documented().keys() == set()


def test_all_that_the_api_page_lists_has_a_docstring():
    # A dataclass's fields are described by the strings below them, which Python does not keep.
    kinds = (type, property, FunctionType)
    described = {name: thing for name, thing in documented().items() if isinstance(thing, kinds)}
    assert [name for name, thing in described.items() if not thing.__doc__] == []


@pytest.mark.parametrize(
    "name", ["explore", "Sampler", "Sampler.run", "read_table", "sklearn.SparseBayesianFA"]
)
def test_docstrings_describe_every_argument(name):
    function = resolve_name(f"sbfa.{name}")
    headings = re.findall(r"^([\w*, ]+)\n    ", inspect.getdoc(function), re.M)
    described = set(re.findall(r"\w+", " ".join(headings)))
    assert inspect.signature(function).parameters.keys() - described <= {"self"}


def test_the_citation_and_the_changelog_have_this_version():
    assert f"\nversion: {sbfa.__version__}\n" in read(ROOT / "CITATION.cff")
    assert f"\n## {sbfa.__version__}\n" in read(ROOT / "CHANGELOG.md")
