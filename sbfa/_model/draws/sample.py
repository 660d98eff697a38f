"""What a run has drawn: everything that the posterior is computed from."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sbfa._data.prepared import PreparedData
from sbfa._model.draws import Draws
from sbfa._model.settings import Settings
from sbfa._support.types import Floats

Stop = Literal["time limit", "failure"]


@dataclass(frozen=True, eq=False)
class FactorNames:
    """What the user called the factors, with what to know them by when the draws change."""

    names: tuple[str, ...]
    """Empty for a factor that keeps its default label."""
    loadings: Floats
    """Mean standardised loadings by (variable, factor), with the signs that the user chose."""
    broad: "FactorNames | None" = None
    """The same for the broad factors, which are known by their correlations with the variables."""


SHOWN_WITH_TWO_LOADINGS = 1 / 8
"""The share of the states with a column of two loadings that a chain shows, if it has a
`two_loading_weight`."""


@dataclass(frozen=True, eq=False)
class Sample:
    data: PreparedData
    settings: Settings
    draws: Draws
    """Chain after chain, equally many of each."""
    n_chains: int
    seed: int
    warmup: int
    """Sweeps per chain before the first that counts."""
    sweeps: int
    """Sweeps per chain after warm-up, of which every `thin`-th is stored."""
    thin: int
    short_weight: float
    """The target was multiplied by this for each column with one or two loadings."""
    ladder: tuple[float, ...]
    """Each rung's share of the sample size, from 1 down. It is (1.0,) without tempering."""
    can_temper: bool
    """Whether the settings and the data would allow `tempering=True`."""
    round_trips: int
    """Journeys from the hottest rung to the posterior, over all chains."""
    moves: dict[str, tuple[int, int]]
    """Accepted and proposed, by move, after warm-up."""
    interrupted: bool
    """Whether the run stopped before its planned end."""
    stopped_by: Stop | None = None
    """Why it did, unless by Ctrl-C or the death of its process."""
    rushed: bool = False
    """Whether a time limit cut warm-up short."""
    factor_names: FactorNames | None = None
    ended_by_itself: bool = False
    """Whether its length was automatic, and it compared chains until they agreed or it gave up."""
    two_loading_weight: float | None = None
    """In some runs of release 0.2.0, the weight of columns with two loadings."""

    @property
    def log_weights(self) -> Floats:
        """By draw: how much more common than in the posterior the sampler has made such a state."""
        logs = np.log(self.short_weight) * self.draws.n_short_columns
        if self.two_loading_weight is not None:
            n_columns_of_two = self.draws.n_columns_of_two
            logs += np.log(self.two_loading_weight / self.short_weight) * n_columns_of_two
            logs += np.log(SHOWN_WITH_TWO_LOADINGS) * (n_columns_of_two > 0)
        return logs

    @property
    def ending(self) -> str:
        """How an unfinished run ended, to follow "The run"."""
        causes = {"time limit": "reached its time limit", "failure": "was stopped by a failure"}
        return causes[self.stopped_by] if self.stopped_by else "was interrupted"
