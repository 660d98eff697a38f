"""The released models keep their posteriors, within Monte Carlo error."""

import pytest
from core.monte_carlo import assert_within_limit, z_score
from release.fits import FIRST, SECOND, frozen, posterior_means, released_slab, weak_table
from sampling.runs import only_draws

import sbfa

pytestmark = only_draws
LENGTHS = pytest.mark.parametrize("draws", [4000, pytest.param(60_000, marks=pytest.mark.slow)])


def assert_agrees(sampler, draws, name):
    assert_has_means(sampler.run(draws, 1000, seed=2, jobs=1), name)


def assert_has_means(fit, name, release=FIRST):
    found = posterior_means(fit)
    assert_within_limit(
        {
            quantity: z_score(found[quantity][0] - mean, found[quantity][1] + variance)
            for quantity, (mean, variance) in frozen(release, "posteriors")[name].items()
        }
    )


@LENGTHS
def test_the_papers_sampler(draws):
    assert_agrees(sbfa.Sampler.paper(weak_table()), 3 * draws, "paper")


@LENGTHS
def test_the_released_defaults_but_for_the_row_that_centring_takes(draws):
    data = weak_table()
    sampler = sbfa.Sampler(data, slab=released_slab(data), leader_rule="distinct", pairs=False)
    assert_agrees(sampler, draws, "one row fewer")


def test_the_changelogs_way_to_the_released_defaults():
    old = {"slab": sbfa.HierarchicalSlab(), "leader_rule": "distinct", "moves": "default"}
    assert_agrees(sbfa.Sampler.paper(weak_table(), max_spurious=3, **old), 4000, "all rows")


def test_a_released_file_goes_on_with_the_posterior_that_it_had():
    fit = sbfa.load(FIRST / "weak.sbfa")
    assert_has_means(fit.extend(4000, jobs=1), "all rows")


@pytest.mark.parametrize("name", frozen(SECOND, "posteriors"))
def test_a_file_of_the_second_release_goes_on_with_the_posterior_that_it_had(name):
    assert_has_means(sbfa.load(SECOND / f"{name}.sbfa").extend(1500, jobs=1), name, SECOND)
