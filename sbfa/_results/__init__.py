"""What the draws say."""

from sbfa._results.estimates import Estimates
from sbfa._results.solution import Solution

__all__ = ["Estimates", "Solution"]
