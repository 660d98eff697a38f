"""Correlations as programs and papers print them."""

import io

import numpy as np
import pandas as pd
import pytest

import sbfa

R = np.array([[1, 0.5, 0.4, -0.2], [0.5, 1, 0.3, 0.1], [0.4, 0.3, 1, 0.6], [-0.2, 0.1, 0.6, 1]])
NAMES = ["w", "x", "y", "z"]


def printed(value):
    return "1" if value == 1 else f"{value:.3f}".replace("0.", ".") + "**" * int(value > 0.3)


def output(statistics=("Pearson Correlation", "Sig. (2-tailed)", "N"), lead="", n=(200,) * 4):
    lines = ["Correlations", "," * len(lead[:1]) + ",," + ",".join(NAMES)]
    for name, row in zip(NAMES, R, strict=True):
        rows = map(printed, row), ("" if r == 1 else "<.001" for r in row), map(str, n)
        for label, statistic, cells in zip((name, "", ""), statistics, rows, strict=False):
            lines.append(f"{lead}{label},{statistic}," + ",".join(cells))
    return (
        "\n".join([*lines, "**. Correlation is significant at the 0.01 level (2-tailed)."]) + "\n"
    )


def rows(form):
    return [form(i, name, list(map(printed, R[i]))) for i, name in enumerate(NAMES)]


def paper(diagonal, note="", full=False):
    def line(i, name, cells):
        return ",".join([name, "3.1", "0.9", *cells[:i], diagonal[i], *cells[i + 1 :] * full])

    return "\n".join(["Variable,M,SD,1,2,3,4", *rows(line), note]) + "\n"


ALPHAS = [".91", ".82", ".93", ".94"]
BRACKETED = [f"({alpha})" for alpha in ALPHAS]
MATRICES = {
    "SPSS": (output(), 200),
    "SPSS, Spearman": (output(("Correlation Coefficient", "Sig.", "N"), "Spearman's rho,"), 200),
    "SPSS in German": (
        output(("Korrelation nach Pearson", "Signifikanz", "N"))
        .replace(",", ";")
        .replace(".", ","),
        200,
    ),
    "SPSS, pairwise": (output(n=(200, 198, 190, 200)), 190),
    "SPSS, listwise": (output(("Pearson Correlation", "Sig.")) + "b. Listwise N=180\n", 180),
    "SPSS's factor analysis": (
        "\n".join(
            [
                "Correlation Matrix\n,,w,x,y,z",
                *rows(lambda i, name, cells: ",".join(["" if i else "Correlation", name, *cells])),
                *rows(lambda i, name, _: ("" if i else "Sig. (1-tailed)") + f",{name},.0,.0,.0,.0"),
            ]
        ),
        None,
    ),
    "JASP": (
        "Variable,,w,x,y,z\n"
        + "".join(
            rows(
                lambda i, name, cells: (
                    f"{i + 1}. {name},Pearson's r,"
                    + ",".join([*cells[:i], "\u2014"])
                    + "\n,p-value,"
                    + "< .001," * i
                    + "\u2014\n"
                )
            )
        ),
        None,
    ),
    "p below each r": (
        ",w,x,y,z\n"
        + "".join(
            rows(
                lambda i, name, cells: ",".join([name, *cells[: i + 1]]) + "\n" + ",.01" * i + "\n"
            )
        ),
        None,
    ),
    "alphas in brackets": (paper(BRACKETED, '"Note. N = 1,204."'), 1204),
    "alphas in a full table": (paper(BRACKETED, full=True), None),
    "alphas in square brackets": (paper([f"[{alpha}]" for alpha in ALPHAS]), None),
    "alphas for some": (paper(["\u2014", BRACKETED[1], "\u2014", BRACKETED[3]]), None),
    "alphas that a note names": (paper(ALPHAS, "Note. Reliabilities are on the diagonal."), None),
    "a range of sizes": (paper(["1"] * 4, "N = 190-200"), None),
}


@pytest.mark.parametrize("case", MATRICES)
def test_the_matrix_comes_back_with_its_size(read, case):
    content, n_obs = MATRICES[case]
    frame = read(content)
    np.testing.assert_allclose(np.tril(frame), np.tril(R))
    assert list(frame.index) == list(frame.columns) == NAMES
    assert frame.attrs.get("sbfa_n_obs") == n_obs


def test_a_matrix_with_its_size_needs_no_more(read):
    frame = read(output())
    for sampler in (sbfa.Sampler(frame), sbfa.Sampler.from_covariance(frame)):
        np.testing.assert_allclose(sampler._data.root.T @ sampler._data.root, 199 * R, atol=1e-9)
    assert sbfa.Sampler.from_covariance(frame, 50)._data.n_obs == 50
    with pytest.raises(TypeError, match="n_obs"):
        sbfa.Sampler.from_covariance(R)


def test_output_that_pandas_read():
    frame = pd.read_csv(io.StringIO(output()), skiprows=1)
    with pytest.raises(sbfa.DataError, match="from_covariance"):
        sbfa.Sampler(frame)
    with pytest.warns(sbfa.DataWarning):
        data = sbfa.Sampler.from_covariance(frame)._data
    np.testing.assert_allclose(data.root.T @ data.root, 199 * R, atol=1e-9)


def test_a_diagonal_that_may_be_either_is_pointed_out_once(read):
    notes = sbfa.Sampler.from_covariance(read(paper(ALPHAS)), 100)._data.notes
    assert sum("looks like the reliabilities" in note for note in notes) == 1
    with pytest.warns(sbfa.DataWarning, match="reliabilities"):
        sbfa.Sampler.from_covariance(R - 0.05 * np.eye(4), 100)
    assert sbfa.Sampler.from_covariance(R * 0.87654, 100)._data.notes == ()
