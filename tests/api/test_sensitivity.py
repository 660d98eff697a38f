import pytest
from numpy.testing import assert_allclose

import sbfa

pytestmark = pytest.mark.filterwarnings("ignore::sbfa.ConvergenceWarning")

SHORT = {"draws": 100, "warmup": 100, "chains": 2, "seed": 1}
PAIR = (sbfa.GaussianSlab(2), sbfa.InverseGammaPrior(1.1, 0.055))


@pytest.fixture(scope="module")
def data():
    return sbfa.simulate(200, 10, 2, density=0.8, seed=0).data


def test_a_row_is_the_fit_under_that_prior(data):
    table = sbfa.sensitivity(data, {"pair": PAIR, "default": ()}, max_factors=3, **SHORT)
    fit = sbfa.Sampler(data, slab=PAIR[0], variances=PAIR[1], max_factors=3).run(**SHORT)
    counts = [column for column in table if isinstance(column, int)]
    assert list(table.index) == ["pair", "default"]
    assert_allclose(table[counts].sum(axis=1), 1)
    assert table.loc["pair", counts].tolist() == fit.n_factors_probability[counts].tolist()
    assert table.loc["pair", "model_size"] == fit.model_size != table.loc["default", "model_size"]


def test_the_default_grid_reads_the_data_once_and_warns_once(data):
    chunks = iter([data.assign(constant=1.0)])
    with pytest.warns((sbfa.DataWarning, sbfa.ConvergenceWarning)) as caught:
        table = sbfa.sensitivity(chunks, **SHORT)
    assert [each.category for each in caught] == [sbfa.DataWarning, sbfa.ConvergenceWarning]
    assert {each.filename for each in caught} == {__file__}
    assert len(table) == 8
    assert table.loc["as given", "n_factors"] == 2


def test_the_default_grid_leaves_out_the_fractional_slab_on_wide_data(data):
    table = sbfa.sensitivity(data.head(9), **SHORT)
    assert "GaussianSlab()" in table.index
    assert "FractionalSlab()" not in table.index


def test_a_sampler_lends_its_data_and_settings(data):
    sampler = sbfa.Sampler.from_covariance(data.cov(), len(data), max_factors=1)
    assert sbfa.sensitivity(sampler, [PAIR], **SHORT)[1].tolist() == [1]
    with pytest.raises(ValueError, match="pass the data"):
        sbfa.sensitivity(sampler, standardize=False)


def test_ctrl_c_keeps_the_finished_rows(data, monkeypatch):
    run = sbfa.Sampler.run

    def interrupt_the_second(sampler, *arguments, **options):
        if sampler._settings.slab == PAIR[0]:
            raise KeyboardInterrupt
        return run(sampler, *arguments, **options)

    monkeypatch.setattr(sbfa.Sampler, "run", interrupt_the_second)
    with pytest.warns(sbfa.ConvergenceWarning, match="1 of the 2 priors"):
        assert list(sbfa.sensitivity(data, [(), PAIR], **SHORT).index) == ["as given"]


@pytest.mark.parametrize(
    ("priors", "error", "message"),
    [
        ([], ValueError, "default grid"),
        ([sbfa.GaussianSlab], TypeError, "must be a prior"),
        ("wide", TypeError, "not 'wide'"),
        ([(sbfa.GaussianSlab(), sbfa.FractionalSlab())], ValueError, "sets slab twice"),
    ],
)
def test_bad_priors_are_refused(data, priors, error, message):
    with pytest.raises(error, match=message):
        sbfa.sensitivity(data, priors)
