"""What the draws say."""

from sbfa._results.estimates import Estimates
from sbfa._results.factors import Factors
from sbfa._results.level import LevelEstimates
from sbfa._results.solution import Solution

__all__ = ["Estimates", "Factors", "LevelEstimates", "Solution"]
