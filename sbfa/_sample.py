"""What a run has drawn: everything that the posterior is computed from."""

from dataclasses import dataclass

from sbfa._data.prepared import PreparedData
from sbfa._draws import Draws
from sbfa._settings import Settings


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
