"""What pickles of earlier versions call in place of classes that have changed."""

from dataclasses import replace
from typing import Any

from sbfa._api import level, posterior
from sbfa._results import Estimates
from sbfa._sampling.run import Record, Run
from sbfa._storage.migration import migrated


def Posterior(run: Run) -> posterior.Posterior:
    """The run is as in a file of format 1, but unpickling does not call a field's factory."""
    records = tuple(
        Record(tuple(replace(part, parameters={}) for part in record.parts), record.thin)
        for record in run.records
    )
    return posterior.Posterior(migrated(replace(run, records=records), 1))


class Split:
    """Nothing reads a stage's splits any more."""

    def __new__(cls, *_: Any) -> "Split":
        return super().__new__(cls)


class Levels:
    """What a level of version 0.2.0 held. Only its probabilities are read."""


Scales = Votes = Levels


class Level(level.Level):
    """One of version 0.2.0. It becomes the level of its draws with its count and probabilities."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        fit = Estimates(state["_solution"]._sample)
        new = level.Level(fit, len(state["_factors"]), (), fit._broad_names)
        chances = new._by_count(state["_levels"].count_probability)
        vars(self).update(vars(new), _cached_n_factors_probability=chances)
        self.__class__ = level.Level  # type: ignore[assignment]
