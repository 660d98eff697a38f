"""What old pickles call to make a fit or a level, which `_storage` may not import."""

from typing import Any

from sbfa._api import level, posterior
from sbfa._results import Estimates
from sbfa._results.tables import by_count
from sbfa._sampling.run import Run
from sbfa._storage.migration import from_first_pickle
from sbfa._storage.moved import Retired

Levels = Retired


def Posterior(run: Run) -> posterior.Posterior:
    return posterior.Posterior(from_first_pickle(run))


class Level(level.Level):
    """One of version 0.2.0. It becomes the level of its draws with its count and probabilities."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        fit = Estimates(state["_solution"]._sample)
        new = level.Level(fit, len(state["_factors"]), (), fit._broad_names)
        chances = by_count(state["_levels"].count_probability)
        vars(self).update(vars(new), _cached_n_factors_probability=chances)
        self.__class__ = level.Level  # type: ignore[assignment]
