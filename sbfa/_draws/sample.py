"""What a run has drawn: everything that the posterior is computed from."""

from dataclasses import dataclass
from typing import Literal

from sbfa._data.prepared import PreparedData
from sbfa._draws import Draws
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
    doublet_boost: float = 1.0
    """The target was also multiplied by this for each column with two loadings but the first."""

    @property
    def ending(self) -> str:
        """How an unfinished run ended, to follow "The run"."""
        causes = {"time limit": "reached its time limit", "failure": "was stopped by a failure"}
        return causes[self.stopped_by] if self.stopped_by else "was interrupted"
