"""The paper's exchange-rate study at its full length, and the script that tabulates it.

The reference values come from 4 x 250,000 sweeps of a separate, slow implementation with the valid
split ratio. The paper's own differ: see docs/paper-study.md.
"""

import runpy
import sys
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest

import sbfa

pytestmark = pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")

SCRIPT = Path(__file__).resolve().parents[1] / "docs" / "examples" / "paper_study.py"
# The Monte Carlo error of a run of this length.
PROBABILITY_ERROR, MODEL_SIZE_ERROR = 0.05, 0.7


@pytest.fixture(scope="module")
def rates(shared_data):
    return pd.read_csv(shared_data / "euro_rates_paper.csv", index_col=0)


def fit_study(rates, **priors):
    sampler = sbfa.Sampler.paper(rates, max_factors=9, **priors)
    return sampler.run(draws=100_000, warmup=50_000, seed=1, jobs=1, progress=False)


def assert_agrees(fit, identified, three_to_seven, model_size):
    assert fit.identified_share == pytest.approx(identified, abs=PROBABILITY_ERROR)
    probabilities = fit.n_factors_probability.loc[3:7].tolist()
    assert probabilities == pytest.approx(three_to_seven, abs=PROBABILITY_ERROR)
    assert fit.model_size == pytest.approx(model_size, abs=MODEL_SIZE_ERROR)


@pytest.mark.slow
def test_the_fractional_slab_finds_the_papers_four_factors(rates):
    fit = fit_study(rates)
    assert fit.n_factors == 4
    assert_agrees(fit, 0.47, [0.03, 0.74, 0.23, 0.01, 0], 29.7)

    solution = fit.solution(by="leaders")
    assert solution.leaders == ("AUD", "CAD", "HKD", "JPY")
    assert solution.share == pytest.approx(0.58, abs=PROBABILITY_ERROR)
    unrelated = {"CZK": 0.85, "DKK": 0.62, "NOK": 0.74, "PLN": 0.19, "SEK": 0.54, "CHF": 0.59}
    expected = dict.fromkeys(rates.columns, 0) | unrelated
    assert fit.irrelevance.to_dict() == pytest.approx(expected, abs=PROBABILITY_ERROR)


@pytest.mark.slow
def test_the_gaussian_slab_finds_six(rates):
    fit = fit_study(rates, slab=sbfa.GaussianSlab(1), variances=sbfa.InverseGammaPrior(1.1, 0.055))
    assert fit.n_factors == 6
    assert_agrees(fit, 0.16, [0, 0.01, 0.19, 0.47, 0.29], 57.9)


@pytest.mark.parametrize(("study", "n_priors"), [("rates", 6), ("stocks", 3)])
def test_the_script_prints_a_row_for_each_prior(study, n_priors, tmp_path, monkeypatch, capsys):
    path = files(sbfa.datasets) / "euro_rates_2008_2022.csv"
    if study == "stocks":
        path = tmp_path / "stocks.csv"
        sbfa.simulate(120, 46, 2, seed=1).data.to_csv(path)
    length = ["--draws", "1500", "--warmup", "1000", "--chains", "2", "--jobs", "1"]
    monkeypatch.setattr(sys, "argv", [str(SCRIPT), str(path), "--study", study, *length])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    printed = capsys.readouterr().out

    rows = [line[2:-2].split(" | ") for line in printed.split("\n\n")[0].splitlines()[2:]]
    ours = [[float(cell) for cell in row[2:]] for row in rows if row[1] == "sbfa"]
    assert len(ours) == len(rows) / 2 == n_priors
    for *probabilities, identified in ours:
        assert sum(probabilities) == pytest.approx(1, abs=0.005 * len(probabilities))
        assert 0 < identified <= 1
    assert len({tuple(row) for row in ours}) > 1
