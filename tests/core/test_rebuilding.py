"""The rebuilding move gives attempts up, which must not bias it."""

from dataclasses import replace

import pytest
from joint_harness import Case, z_scores
from monte_carlo import assert_within_limit
from plain_model import Prior

from sbfa._core.correlated.rebuild import Rebuild

# A factor is dear and the data are weak. So with no margin most births are given up and few deaths
# are, and a wrong chance of going on pushes the count one way.
DEAR = Prior(5, 2, leader_rule="any-order", a0=1.5, b0=2, slab_shape=-2, slab_mean=0.25)
GIVING_UP = {
    "the way back": (replace(DEAR, first_price=2, correlated=True), 300),
    "the way there": (replace(DEAR, n_variables=4, max_factors=1, first_price=4), 1500),
}


@pytest.mark.parametrize("name", GIVING_UP)
def test_the_chance_of_going_on_enters_the_ratio(name):
    prior, replicates = GIVING_UP[name]
    case = Case(
        lambda context, _: [Rebuild(context, 2, margin=0)],
        replace(prior, correlated=True, short_weight=0.1),
        n_obs=10,
        reverses=(("factor birth", "factor death"),),
        accepts_all=False,
        replicates=replicates,
        spacing=8,
        prior_draws=20_000,
    )
    assert_within_limit(z_scores(case))
