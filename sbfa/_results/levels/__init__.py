"""How many broad factors there are, and which variables go together, in plain arrays."""

from sbfa._results.levels.facets import Facets
from sbfa._results.levels.found import Levels, RunnerUp, find_levels

__all__ = ["Facets", "Levels", "RunnerUp", "find_levels"]
