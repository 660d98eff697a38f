import sys
from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from results.hand_made import (
    block_loadings,
    correlated_fit,
    jittered,
    make_data,
    make_fit,
    with_column,
)

import sbfa
from sbfa._output.report.settings import call

pytest.importorskip("matplotlib")

TWO = block_loadings()
MARKUP = '<script>"&</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of the text. The plots are still made, but not laid out and written."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.mark.filterwarnings("error")
def test_the_report_stands_alone_and_shows_names_as_text(tmp_path):
    names = [MARKUP, "収益率", "$x^$ $sections", "bell\a", *"abcdefgh"]
    make_fit(jittered(TWO, 1000), names=names).report(tmp_path / "fit.html")
    page = Page(tmp_path / "fit.html")
    assert [path.name for path in tmp_path.iterdir()] == ["fit.html"]
    assert "script" not in page.tags
    assert all(link.startswith(("#", "data:")) for link in page.links)
    for expected in (*names[:3], "2 factors, with", "AdaptiveSlab(", "The run passed"):
        assert expected in page.text
    images = [b64decode(link.partition(",")[2]) for link in page.links if link.startswith("data:")]
    drawn = "".join(text for image in images for text in ElementTree.fromstring(image).itertext())
    assert len(images) == 8
    assert all(name in drawn for name in names[:3])


@pytest.mark.parametrize(
    ("loadings", "expected"),
    [
        (np.zeros((12, 0)), "The most probable number of factors was 0"),
        (with_column(TWO, {9: 0.6, 11: -0.5}), "No draw passed the counting rule"),
    ],
)
def test_a_fit_without_factors_or_rows_still_has_a_report(loadings, expected, tmp_path, undrawn):
    data = replace(make_data(loadings), observations=None)
    make_fit([loadings] * 40, data=data).report(tmp_path / "fit.html")
    text = Page(tmp_path / "fit.html").text
    assert expected in text
    assert "did not pass" in text


def test_without_matplotlib_the_extra_is_named_and_the_old_report_kept(tmp_path, monkeypatch):
    path = tmp_path / "fit.html"
    path.write_text("old")
    monkeypatch.setitem(sys.modules, "matplotlib.style", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        make_fit([TWO] * 40).report(path)
    assert path.read_text() == "old"


def test_a_correlated_fit_says_what_its_loadings_are(tmp_path, undrawn):
    correlated_fit(40).report(tmp_path / "fit.html")
    text = Page(tmp_path / "fit.html").text
    for expected in ("Standardised pattern loadings", "Factor correlations", "LKJ(2)"):
        assert expected in text
    assert "estimated, so that they counted as 102" in text


@pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning", "ignore::sbfa.DataWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda data: sbfa.Sampler(data, model_error=0.05, max_factors=1).run(20, chains=1),
        lambda data: sbfa.Sampler(data, max_factors=1).run(chains=1).extend(5).extend(5),
        lambda data: sbfa.Sampler.paper(data).run(20, 30, chains=2, thin=2).extend(10),
        lambda data: sbfa.Sampler(data, ordinal=["y2"], covariates=["y1"]).run(10, 10, chains=1),
        lambda data: sbfa.Sampler(data, tails="t").run(10, 10, chains=1),
    ],
)
def test_the_settings_repeat_the_run(make):
    data = sbfa.simulate(50, 7, 1, seed=0).data
    data["y2"] = np.sign(data["y2"])
    fit, names = make(data), {"data": data}
    exec(call(fit._sample, fit._run), names)
    assert np.array_equal(names["fit"].trace["log_det"], fit.trace["log_det"])
