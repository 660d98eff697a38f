import warnings
from contextlib import contextmanager

import pytest
from sampling.runs import KINDS, SHORT, assert_same_draws, at_sweep, example, only_draws, short_fit
from storage.saved_files import after_each_save, save_after_each_segment

import sbfa
from sbfa._sampling import run
from sbfa._sampling.running import driver

pytestmark = only_draws


def checkpoints_of(start, path, monkeypatch, sweeps):
    """What `start` returns, and each content that the file had on the way."""
    contents = []
    with monkeypatch.context() as patch:
        save_after_each_segment(patch, sweeps)
        after_each_save(patch, lambda _: contents.append(path.read_bytes()))
        return start(), contents


def forbid_sweeps(monkeypatch):
    monkeypatch.setattr(driver, "advance", lambda *_: pytest.fail("a chain was moved"))


@pytest.mark.parametrize("kind", KINDS)
def test_every_checkpoint_resumes_to_the_uninterrupted_draws(kind, path, monkeypatch):
    sampler, whole = KINDS[kind](), short_fit(kind)
    fit, contents = checkpoints_of(
        lambda: sampler.run(**SHORT, checkpoint=path), path, monkeypatch, 70
    )
    assert_same_draws(fit, whole)
    assert len(contents) > 5
    # An odd stride meets each of the two chains ahead of the other.
    for content in contents[::3]:
        path.write_bytes(content)
        assert_same_draws(sbfa.resume(path), whole)


@pytest.mark.usefixtures("small_budget")
def test_an_automatic_run_resumes_to_the_same_length(sampler, path, monkeypatch):
    monkeypatch.setattr(run, "_MOST_STORED", 300)  # so that the thinning doubles on the way
    options = {"chains": 2, "seed": 1, "checkpoint": path}
    whole, contents = checkpoints_of(lambda: sampler.run(**options), path, monkeypatch, 700)
    for content in contents[1], contents[-4], contents[-2]:
        path.write_bytes(content)
        assert_same_draws(sampler.run(**options), whole)


def test_a_finished_run_is_returned_without_a_sweep(sampler, fit, saved, monkeypatch):
    forbid_sweeps(monkeypatch)
    assert_same_draws(sbfa.resume(saved), fit)
    assert_same_draws(sampler.run(**SHORT, checkpoint=saved), fit)
    assert_same_draws(sampler.run(**SHORT | {"seed": None}, checkpoint=saved), fit)


def test_asking_for_more_draws_lengthens_the_checkpoint(sampler, saved):
    longer = SHORT | {"draws": 200}
    whole = sampler.run(**longer)
    assert_same_draws(sampler.run(**longer, checkpoint=saved), whole)
    assert_same_draws(sbfa.load(saved), whole)


def test_an_empty_file_starts_a_run(sampler, fit, path):
    path.touch()
    sampler.run(**SHORT, checkpoint=path)
    assert_same_draws(sbfa.load(path), fit)


def test_a_path_that_cannot_be_written_is_refused_before_a_sweep(sampler, tmp_path, monkeypatch):
    forbid_sweeps(monkeypatch)
    with pytest.raises(FileNotFoundError, match="does not exist"):
        sampler.run(**SHORT, checkpoint=tmp_path / "absent" / "fit")


class TestExtension:
    def test_resumes_from_any_checkpoint(self, fit, path, monkeypatch):
        longer, contents = checkpoints_of(
            lambda: fit.extend(60, checkpoint=path), path, monkeypatch, 25
        )
        assert_same_draws(longer, fit.extend(60))
        for content in contents:
            for carry_on in (lambda: sbfa.resume(path), lambda: fit.extend(60, checkpoint=path)):
                path.write_bytes(content)
                assert_same_draws(carry_on(), longer)

    def test_is_not_repeated(self, fit, saved, monkeypatch):
        longer = fit.extend(60, checkpoint=saved)
        forbid_sweeps(monkeypatch)
        assert_same_draws(fit.extend(60, checkpoint=saved), longer)

    def test_is_never_cut_back(self, sampler, fit, saved):
        fit.extend(60, checkpoint=saved)
        with refused(saved, "already has 180 draws"):
            fit.extend(10, checkpoint=saved)
        with refused(saved, "extended to 180 draws"):
            sampler.run(**SHORT, checkpoint=saved)

    def test_refuses_the_file_of_another_run(self, sampler, saved):
        with refused(saved, "seed=1, not 2"):
            sampler.run(**SHORT | {"seed": 2}).extend(10, checkpoint=saved)


@contextmanager
def refused(path, reason):
    before = path.read_bytes()
    with pytest.raises(sbfa.DataError, match=reason):
        yield
    assert path.read_bytes() == before


def nudged(data):
    data = data.copy()
    data.iloc[3, 3] += 1e-4
    return data


class TestAnotherRunIsRefused:
    @pytest.mark.parametrize(
        ("change", "reason"),
        [
            (nudged, "other values"),
            (lambda data: data * 2, "other values"),
            (lambda data: example(missing=True), "other values"),
            (lambda data: data[:-1], "80 observations of 8 variables, not 79"),
            (lambda data: data.rename(columns={"y2": "z"}), "'y2' where these have 'z'"),
            (lambda data: data.iloc[:, ::-1], "'y1' where these have 'y8'"),
        ],
    )
    def test_other_data(self, change, reason, saved):
        with refused(saved, reason):
            sbfa.Sampler(change(example())).run(**SHORT, checkpoint=saved)

    def test_another_matrix(self, path):
        KINDS["covariance"]().run(**SHORT, checkpoint=path)
        with refused(path, "other values"):
            sbfa.Sampler.from_covariance(nudged(example()).cov(), 80).run(**SHORT, checkpoint=path)

    @pytest.mark.parametrize(
        ("name", "value"),
        [
            ("max_factors", 2),
            ("max_spurious", 2),
            ("slab", sbfa.GaussianSlab()),
            ("sparsity", sbfa.SparsityPrior(b0=0.5)),
            ("variances", sbfa.HeywoodPrior(nu=4)),
            ("moves", "paper"),
            ("boost", None),
            ("standardize", False),
            ("tempering", True),
            ("tuning", sbfa.Tuning(add=0.4)),
        ],
    )
    def test_other_settings(self, name, value, saved):
        with refused(saved, f"it has {name}="):
            sbfa.Sampler(example(), **{name: value}).run(**SHORT, checkpoint=saved)

    @pytest.mark.parametrize(
        ("name", "value"),
        [("draws", 100), ("draws", None), ("warmup", 100), ("chains", 3), ("thin", 2), ("seed", 2)],
    )
    def test_other_arguments(self, name, value, sampler, saved):
        with refused(saved, f"it has {name}="):
            sampler.run(**SHORT | {name: value}, checkpoint=saved)

    def test_a_file_that_is_no_checkpoint(self, sampler, path):
        path.write_text("a,b,c\n1,2,3\n")
        with refused(path, "not a run saved by sbfa"):
            sampler.run(**SHORT, checkpoint=path)


class TestFullDisk:
    def test_a_failed_save_keeps_the_earlier_file(self, fit, saved, limit_files):
        before, longer = saved.read_bytes(), fit.extend(50)
        for room in (0, 1000, len(before)):
            with pytest.raises(OSError, match="too large"), limit_files(room):
                longer.save(saved)
            assert saved.read_bytes() == before
            assert list(saved.parent.iterdir()) == [saved]

    def test_a_run_goes_on_and_its_last_save_resumes(
        self, sampler, saved, limit_files, monkeypatch
    ):
        lengths = SHORT | {"draws": 400}
        save_after_each_segment(monkeypatch, 50)
        with (
            warnings.catch_warnings(record=True) as caught,
            limit_files(saved.stat().st_size * 1.5),
        ):
            warnings.simplefilter("always")
            fit = sampler.run(**lengths, checkpoint=saved)
        first, last = (str(each.message) for each in caught if each.category is RuntimeWarning)
        assert "will try again" in first
        assert "in memory only" in last
        assert f"It holds {sbfa.load(saved)._sample.sweeps} sweeps per chain" in last
        assert_same_draws(fit, sampler.run(**lengths))
        assert 120 <= sbfa.load(saved).trace["log_det"].shape[1] < 400
        assert_same_draws(sbfa.resume(saved), fit)

    def test_saving_starts_again_once_there_is_room(self, sampler, saved, limit_files, monkeypatch):
        save_after_each_segment(monkeypatch, 50)
        with limit_files(saved.stat().st_size * 1.2) as make_room:
            at_sweep(monkeypatch, 450, make_room)
            with pytest.warns(RuntimeWarning, match="will try again"):
                fit = sampler.run(**SHORT | {"draws": 400}, checkpoint=saved)
        assert_same_draws(sbfa.load(saved), fit)
