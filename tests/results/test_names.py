import pickle
from dataclasses import replace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import sbfa
from sbfa._model.draws.sample import FactorNames
from sbfa._results.naming import recognise

pytestmark = pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")
NAMES = ["$x_{$ <b>", "_=1+1"]


@pytest.fixture(scope="module")
def plain():
    rng = np.random.default_rng(0)
    rows = np.repeat(rng.normal(size=(400, 2)), [5, 4], axis=1) + 0.6 * rng.normal(size=(400, 9))
    return sbfa.Sampler(rows, max_factors=2).run(100, 100, chains=1, jobs=1, seed=1)


@pytest.fixture(scope="module")
def named(plain):
    return plain.with_factor_names(NAMES, reverse="F2")


def test_names_reach_every_table_and_leave_the_first_fit_alone(plain, named):
    solution = named.solution(scale="fitted")
    by_column = [named.structure, named.inclusion, named.scores(), named.broad.structure]
    by_column += [
        *solution.interval(),
        solution.communalities,
        named.solution(by="leaders").loadings,
    ]
    by_row = [named.reliability, named.factor_correlations, solution.explained_variance]
    for labels in [*(table.columns for table in by_column), *(table.index for table in by_row)]:
        assert list(labels) == NAMES
    assert set(named.assignment) == set(NAMES)
    assert NAMES[0] in str(named.summary())
    assert list(plain.loadings) == ["F1", "F2"]


def test_a_reversed_factor_changes_sign_everywhere(plain, named):
    np.testing.assert_allclose(named.loadings, plain.loadings * [1, -1])
    np.testing.assert_allclose(named.scores(), plain.scores() * [1, -1], atol=1e-12)
    assert named.reliability["reversed"].tolist() == [(), (5, 6, 7, 8)]
    renamed = named.with_factor_names({NAMES[0]: "first"})
    assert_frame_equal(renamed.loadings, named.loadings.rename(columns={NAMES[0]: "first"}))


def test_names_and_signs_are_kept_by_files_pickles_and_further_draws(named, tmp_path):
    named.save(tmp_path / "fit.sbfa")
    for other in (sbfa.load(tmp_path / "fit.sbfa"), pickle.loads(pickle.dumps(named))):
        assert_frame_equal(other.loadings, named.loadings)
    longer = named.extend(100, jobs=1, checkpoint=tmp_path / "longer.sbfa")
    for other in (longer, sbfa.load(tmp_path / "longer.sbfa")):
        assert_frame_equal(other.loadings, named.loadings, atol=0.05)


def test_a_name_whose_factor_is_gone_is_dropped_with_a_warning(plain):
    other = np.column_stack([plain.loadings["F1"], np.resize([1.0, -1], 9)])
    stale = sbfa.Posterior(plain._run.with_names(FactorNames(("kept", "gone"), other)))
    with pytest.warns(sbfa.DataWarning, match="none is now like 'gone'"):
        assert list(stale.extend(10, jobs=1).loadings) == ["kept", "F2"]


def test_a_name_follows_its_factor_to_another_place_and_sign():
    loadings = np.repeat(np.eye(3), 3, axis=0)
    names = FactorNames(("F3", "b"), loadings[:, :2])
    labels, turns = recognise(loadings[:, [1, 0, 2]] * [-1, 1, 1], names)
    assert (list(labels), list(turns)) == (["b", "F3", "F3'"], [-1, 1, 1])


def test_a_file_whose_names_do_not_fit_is_refused(named, tmp_path):
    names = replace(named._run.factor_names, names=("only one",))
    sbfa.Posterior(named._run.with_names(names)).save(tmp_path / "fit.sbfa")
    with pytest.raises(sbfa.DataError, match="names do not fit"):
        sbfa.load(tmp_path / "fit.sbfa")


@pytest.mark.parametrize(
    ("names", "error", "message"),
    [
        (["a"], ValueError, "has 2 factors, but names has 1"),
        (["a", "a"], ValueError, "'a' repeats"),
        ({"F1": "F2"}, ValueError, "'F2' repeats"),
        ({"F9": "a"}, ValueError, "'F9', but the factors are 'F1', 'F2'"),
        (["a", " "], ValueError, "visible text"),
        (["a", "b\x1b"], ValueError, "visible text"),
        (["a", 2], TypeError, "must be text"),
        ("ab", TypeError, "must be a list"),
    ],
)
def test_bad_names_are_explained(plain, names, error, message):
    with pytest.raises(error, match=message):
        plain.with_factor_names(names)


@pytest.mark.parametrize(
    "name", ["loadings", "intervals", "communalities", "scores", "tree", "path_diagram"]
)
def test_plots_show_names_as_they_are(named, name):
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    figure = Figure()
    getattr(sbfa.plot, name)(named, ax=figure.subplots())
    figure.draw_without_rendering()  # The first name is not valid mathematics.
    shown = " ".join(text.get_text() for text in figure.findobj(Text)).replace(r"\$", "$")
    assert all(each in shown for each in NAMES)


def test_html_escapes_names(named):
    for html in (named.summary()._repr_html_(), named.loadings_table()._repr_html_()):
        assert "&lt;b&gt;" in html
        assert "<b>" not in html
